"""The rules of docs/architecture.md that the compiler does not hold."""

import re
from graphlib import TopologicalSorter

import pytest
import tomllib
from support import ROOT

CRATES = sorted(path.parent.name for path in ROOT.glob("crates/*/Cargo.toml"))
UNIX_ONLY = re.compile(r"std::os::(unix|fd|linux)|\b(rustix|libc|signal_hook)::")


def code(path):
    """A file without its comments and its unit tests."""
    return re.sub(r"//.*", "", path.read_text().split("#[cfg(test)]\nmod tests {")[0])


def first_names(text, prefix):
    """The name that follows `prefix::` in each path, and each one in `prefix::{a, b::{c, d}}`."""
    for match in re.finditer(rf"(?<![\w:]){prefix}::(\w+|\{{)", text):
        if match[1] != "{":
            yield match[1]
            continue
        depth, group = 1, ""
        for character in text[match.end() :]:
            depth += (character == "{") - (character == "}")
            if depth == 0:
                break
            group += character if depth == 1 else ""
        yield from re.findall(r"(?:^|,)\s*(\w+)", group)


def imports_among_children(folder, source):
    """For each module in a folder, the siblings that it uses, also by way of the parent's re-exports."""
    parent = next(path for name in ("mod.rs", "lib.rs", "main.rs") if (path := folder / name).exists())
    children = {name: None for name in re.findall(r"^(?:pub\S* )?mod (\w+);", code(parent), re.M)}
    homes = {name: name for name in children}
    for child in children:
        homes |= {name: child for name in first_names(code(parent), f"use (?:self::)?{child}")}
    path = "::".join(["crate", *folder.relative_to(source).parts])
    for child in children:
        names = set()
        for file in [*folder.glob(f"{child}.rs"), *folder.glob(f"{child}/**/*.rs")]:
            depth = len(file.relative_to(folder).parts) - (file.name == "mod.rs")
            for prefix in (path, "::".join(["super"] * depth)):
                names |= set(first_names(code(file), prefix))
        children[child] = {homes[name] for name in names if name in homes} - {child}
    return children


@pytest.mark.parametrize("crate", CRATES)
def test_no_modules_import_each_other_in_a_circle(crate):
    source = ROOT / "crates" / crate / "src"
    source = source / "cli" if crate == "hybridge" else source
    for folder in [source, *(path.parent for path in source.glob("*/**/mod.rs"))]:
        TopologicalSorter(imports_among_children(folder, source)).prepare()


def test_a_circle_is_found(tmp_path):
    (tmp_path / "lib.rs").write_text("mod a;\nmod b;\npub use a::{Other, Thing};\n")
    (tmp_path / "a.rs").write_text("use crate::b::{One, Two};")
    (tmp_path / "b.rs").write_text("use crate::{Thing, elsewhere::{X, a}};")
    assert imports_among_children(tmp_path, tmp_path) == {"a": {"b"}, "b": {"a"}}


def test_unix_calls_sit_in_platform_modules():
    files = [path for path in ROOT.glob("crates/*/src/**/*.rs") if UNIX_ONLY.search(code(path))]
    assert files
    assert [path for path in files if "platform" not in path.with_suffix("").parts] == []


@pytest.mark.parametrize(
    ("crate", "unknown"),
    [
        ("text", {f"hybridge-{crate}" for crate in CRATES}),
        ("equations", {"toml", "hybridge-fmi", "hybridge-model", "hybridge-master"}),
        ("master", {"toml", "hybridge-model", "hybridge-expr"}),
        ("ssp", {"toml", "hybridge-model", "hybridge-equations", "hybridge-master"}),
        ("model", {"hybridge-transport", "hybridge-results", "hybridge-run"}),
        ("run", {"clap", "indicatif", "signal-hook"}),
    ],
)
def test_a_crate_knows_nothing_of_what_is_not_its_job(crate, unknown):
    manifest = tomllib.loads((ROOT / "crates" / crate / "Cargo.toml").read_text())
    assert not unknown & set(manifest["dependencies"])
