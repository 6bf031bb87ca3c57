"""The public Rust items. rustc checks a program that uses all of a release's against today's crates."""

import json
from pathlib import Path

import pytest
from compatibility.releases import INTERNAL_CRATES, build_release, cargo, edit
from compatibility.rust.api import Api
from compatibility.rust.program import uses
from native import run
from support import need

RUSTDOC = Path(__file__).parent / "rust/rustdoc-json"
SPECIMEN = Path(__file__).parent / "rust/specimen.rs"
LIBRARY = ["--edition=2024", "--crate-type=lib", "--cap-lints=allow"]


def linking(crates):
    """rustc's flags for a dictionary from the names of crates to their compiled files."""
    folders = {f"-Ldependency={file.parent}" for file in crates.values()}
    return [*folders, *(f"--extern={name}={file}" for name, file in crates.items())]


def breaks(program, crates, folder):
    """One line for each use in `program` that does not compile against `crates`."""
    source = folder / "program.rs"
    # One use on each line, in a scope of its own.
    source.write_text("".join(f"const _: () = {{ {code} }};\n" for _, code in program))
    done = run(
        "rustc", *LIBRARY, "--emit=metadata", "--error-format=json", source, *linking(crates), cwd=folder
    )
    found = []
    for error in map(json.loads, done.stderr.splitlines()):
        for span in (span for span in error["spans"] if span["is_primary"]):
            while span["expansion"]:
                span = span["expansion"]["span"]
            if span["file_name"] == str(source):
                line = span["line_start"]
                found.append(f"{program[line - 1][0]}: {error['message']} ({source}:{line})")
    return found or ([done.stderr] if done.returncode != 0 else [])


def compile_library(source, name, crates):
    output = source.with_name(f"lib{source.stem}.rmeta")
    flags = [f"--crate-name={name}", "--emit=metadata", "-o", output, *linking(crates)]
    run("rustc", *LIBRARY, source, *flags, check=True)
    return output


@pytest.fixture(scope="module")
def todays_crates():
    """Today's libraries, and their dependencies, whose traits stand in some signatures."""
    crates = {}
    for artifact in cargo("check", "--lib"):
        # What a build script uses is compiled in full, and has an rlib too.
        if artifact["target"]["kind"] == ["lib"] and len(artifact["filenames"]) == 1:
            crates[artifact["target"]["name"]] = Path(artifact["filenames"][0])
    return crates


@pytest.fixture(scope="module")
def released_program(commit, tmp_path_factory):
    target = build_release(
        commit, tmp_path_factory.mktemp("rustdoc"), "doc", "--no-deps", RUSTDOC=str(RUSTDOC)
    )
    return list(uses(Api((target / "doc").glob("*.json"), INTERNAL_CRATES)))


def test_a_program_that_uses_every_released_item_compiles(released_program, todays_crates, tmp_path):
    found = breaks(released_program, todays_crates, tmp_path)
    assert not found, "\n".join(found)


def test_a_break_in_a_real_crate_is_found(released_program, todays_crates, tmp_path):
    source = tmp_path / "changed.rs"
    source.write_text("pub use hybridge_model::*; pub fn parse_duration(_: &str) -> u64 { 0 }")
    changed = compile_library(source, "changed", todays_crates)
    found = breaks(released_program, {**todays_crates, "hybridge_model": changed}, tmp_path)
    assert {line.partition(": ")[0] for line in found} == {"hybridge_model::parse_duration"}


# ---- The guard itself, tried on specimen.rs

# Each has the released text, the new text, and what the failure must name.
BREAKS = {
    "function removed": ("pub fn couple", "fn couple", "specimen::couple"),
    "argument changed": ("stop: u64", "stop: u32", "specimen::couple"),
    "argument added": ("stop: u64", "stop: u64, more: bool", "specimen::couple"),
    "result changed": ("Outcome<Tag>", "Outcome<u64>", "specimen::couple"),
    "function made unsafe": ("pub fn couple", "pub unsafe fn couple", "specimen::couple"),
    "impl argument narrowed": ("impl Plant,", "impl Plant + 'static,", "specimen::couple"),
    "bound added": ("M: Default", "M: Default + Clone", "specimen::decode"),
    "parameter added": ("M: Default", "M: Default, N", "specimen::decode"),
    "callback changed": ("FnMut(&str)", "FnMut(&[u8])", "specimen::decode"),
    "method removed": ("pub fn find", "fn find", "Session::find"),
    "receiver made mutable": ("find(&self", "find(&mut self", "Session::find"),
    "receiver made an argument": ("size(&self)", "size(it: &Self)", "Session::size"),
    "result borrows more": ("find(&self, key: &str)", "find<'k>(&'k self, key: &'k str)", "Session::find"),
    "const taken away": ("const fn new", "fn new", "Session::new"),
    "impl result weakened": ("impl ExactSizeIterator", "impl Iterator", "Session::observers"),
    "impl block narrowed": ("O: Clone>", "O: Copy>", "Session::new"),
    "associated constant changed": ("STEPS: u8", "STEPS: u16", "Session::STEPS"),
    "constant changed": ("LIMIT: usize", "LIMIT: u64", "specimen::LIMIT"),
    "static removed": ("pub static", "static", "specimen::NAME"),
    "alias changed": ("= Result<T, E>", "= Result<Box<T>, E>", "the identity of specimen::Outcome"),
    "default changed": ("std::io::Error", "std::fmt::Error", "the defaults of specimen::Outcome"),
    "re-export removed": ("pub use time::Tag", "use time::Tag", "specimen::Tag"),
    "re-export made a twin": ("pub use time::Tag;", "pub struct Tag;", "the identity of specimen::Tag"),
    "module hidden": ("pub mod time", "mod time", "specimen::time"),
    "field hidden": ("pub verbose", "verbose", "Options.verbose"),
    "field changed": ("weights: Vec<f64>", "weights: Box<[f64]>", "Options.weights"),
    "field added": ("pub ticks: u64,", "pub ticks: u64, pub more: u8,", "a literal of"),
    "tuple field added": ("Seconds(pub f64)", "Seconds(pub f64, u8)", "a literal of"),
    "unit struct given braces": ("struct Never;", "struct Never {}", "a literal of"),
    "struct closed": ("pub struct Seconds", "#[non_exhaustive] pub struct Seconds", "a literal of"),
    "variant added": ("Output,", "Output, Both,", "a match on specimen::Direction"),
    "variants swapped": ("Input,\n    Output,", "Output, Input,", "the number of"),
    "enum opened": ("pub enum Direction", "#[non_exhaustive] pub enum Direction", "a match on"),
    "enum made an alias": ("pub enum Direction", "pub type Direction = Way; pub enum Way", "the import of"),
    "variant removed": ("Hello(String),", "", "Message::Hello"),
    "variant's field changed": ("until: Tag", "until: u64", "Message::Advance.until"),
    "variant's field added": ("code: i32,", "code: i32, why: u8,", "a literal of specimen::Message::Stop"),
    "derive removed": ("Debug, Default", "Debug", "impl std::default::Default for"),
    "auto trait lost": ("pub verbose: bool,", "pub verbose: bool, shared: std::rc::Rc<u8>,", "Send for"),
    "conversion removed": ("for u64", "for u128", "impl std::convert::From<"),
    "associated type changed": ("Item = u16", "Item = u32", "impl std::iter::Iterator<"),
    "required method added": ("fn order", "fn more(&self); fn order", "the required items of"),
    "default body removed": (" { 1 }", ";", "the required items of"),
    "provided method changed": ("order(&self)", "order(&mut self)", "Plant::order"),
    "required method loosened": ("derive(&mut self", "derive(&self", "the required items of"),
    "supertrait added": ("Plant: Send", "Plant: Send + Sync", "the required items of"),
    "supertrait removed": ("Plant: Send", "Plant", "the supertraits of"),
    "dyn lost": ("fn order", "fn each<T>(&self) {} fn order", "dyn specimen::Plant"),
    "associated type narrowed": ("Out: Clone", "Out: Copy", "the required items of"),
    "associated type widened": ("Out: Clone", "Out", "Interface::Out"),
    "trait's constant changed": ("ROLE: char", "ROLE: u8", "Interface::ROLE"),
}

ADDITIONS = [
    ("pub const LIMIT: usize = 100;", "pub const LIMIT: usize = 200; pub fn more() {}"),
    ("pub verbose: bool,", "pub verbose: bool, pub more: u8, private: u8,"),
    ("Hello(String),", "Hello(String), More,"),
    ("until: Tag,", "until: Tag, more: u8,"),
    ("fn order", "fn more(&self) {} fn order"),
    ("M: Default", "M"),
    ("stop: u64", "renamed: u64"),
    ("Debug, Default", "Debug, Default, Hash"),
]


def moved_specimen(folder, *edits):
    """Compiles the specimen as the crate `inner`, and a crate `specimen` that only re-exports it."""
    inner, outer = folder / "inner.rs", folder / "specimen.rs"
    inner.write_text(SPECIMEN.read_text())
    for old, new in edits:
        edit(inner, old, new)
    outer.write_text("pub use inner::*;")
    return {"specimen": compile_library(outer, "specimen", {"inner": compile_library(inner, "inner", {})})}


def document(source, folder, *flags):
    run(RUSTDOC, *LIBRARY, source, "-o", folder, *flags, check=True)


@pytest.fixture(scope="module")
def specimen_program(tmp_path_factory):
    need("rustc", "rustdoc")
    folder = tmp_path_factory.mktemp("specimen")
    document(SPECIMEN, folder)
    return list(uses(Api(folder.glob("*.json"))))


def test_additions_and_a_move_to_another_crate_pass(specimen_program, tmp_path):
    assert breaks(specimen_program, moved_specimen(tmp_path, *ADDITIONS), tmp_path) == []


@pytest.mark.parametrize(("old", "new", "named"), BREAKS.values(), ids=BREAKS)
def test_a_break_of_a_moved_item_is_found(specimen_program, old, new, named, tmp_path):
    found = breaks(specimen_program, moved_specimen(tmp_path, (old, new)), tmp_path)
    assert any(named in line for line in found), found


def test_a_release_is_held_to_what_it_re_exports_from_an_internal_crate(specimen_program, tmp_path):
    moved_specimen(tmp_path)
    document(tmp_path / "inner.rs", tmp_path)
    document(tmp_path / "specimen.rs", tmp_path, *linking({"inner": tmp_path / "libinner.rmeta"}))
    assert list(uses(Api(tmp_path.glob("*.json"), internal={"inner"}))) == specimen_program
