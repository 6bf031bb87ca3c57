"""The C header, the library's symbols, and programs that were compiled against a released header."""

import re
import shutil

import pytest
from compatibility.releases import edit
from native import HEADERS, assert_completed, library, meet, run
from pycparser import CParser, c_ast
from pycparser.c_generator import CGenerator
from support import need

INCLUDE = "crates/capi/include"
HEADER = f"{INCLUDE}/hybridge.h"


@pytest.fixture(autouse=True)
def toolchain():
    need("cc", "nm")


def preprocess(header, *flags):
    """The header alone, since pycparser cannot read those of the system."""
    text = re.sub(r"^#include <.*", "", header.read_text(), flags=re.MULTILINE)
    return run("cc", "-E", "-P", *flags, "-", input=text, check=True).stdout


def declarations(header):
    text = preprocess(header)
    # To parse C, it is enough to know which names are types.
    standard = set(re.findall(r"\b(?:bool|size_t|u?int\w+_t)\b", text))
    prelude = "".join(f"typedef int {name};" for name in standard)
    return CParser().parse(prelude + text).ext[len(standard) :]


def macros(header):
    return {line for line in preprocess(header, "-dM").splitlines() if line.startswith("#define HYBRIDGE_")}


def same_constants(enum):
    names = [constant.name for constant in enum.values.enumerators]
    yield CGenerator().visit(enum).replace("HYBRIDGE_", "RELEASED_HYBRIDGE_") + ";"
    for name in names:
        yield f'_Static_assert((long long){name} == RELEASED_{name}, "the value of {name}");'


def same_layout(struct):
    new, old = f"struct {struct.name}", f"struct released_{struct.name}"
    yield CGenerator().visit(struct).replace(new, old, 1) + ";"
    for measure in ("sizeof", "_Alignof"):
        yield f'_Static_assert({measure}({new}) == {measure}({old}), "the layout of {new}");'
    for name in (field.name for field in struct.decls):
        types = f"__typeof__((({new} *)0)->{name}), __typeof__((({old} *)0)->{name})"
        yield f'_Static_assert(__builtin_types_compatible_p({types}), "the type of {name}");'
        yield f'_Static_assert(offsetof({new}, {name}) == offsetof({old}, {name}), "the place of {name}");'


def checks(header):
    """Lines of C that compile only after a header that keeps all of `header`."""
    for node in declarations(header):
        is_typedef = isinstance(node, c_ast.Typedef)
        defined = node.type.type if is_typedef else node.type
        if isinstance(defined, c_ast.Enum) and defined.values:
            yield from same_constants(defined)
            defined.values = None
        elif isinstance(defined, c_ast.Struct) and defined.decls:
            yield from same_layout(defined)
            defined.decls = None
        if node.name:
            # The first line needs the name to be declared. C allows the second only if the types agree.
            yield f"typedef __typeof__({node.name}) *has_{node.name};"
            yield CGenerator().visit(node) + ";"


def header_breaks(released, today):
    source = "\n".join(["#include <stddef.h>", f'#include "{today}"', *checks(released)])
    done = run("cc", "-std=c11", "-Werror", "-fsyntax-only", "-xc", "-", input=source)
    return sorted(macros(released) - macros(today)) + ([done.stderr] if done.returncode != 0 else [])


def missing_symbols(header, file):
    functions = {node.name for node in declarations(header) if isinstance(node.type, c_ast.FuncDecl)}
    symbols = run("nm", "--dynamic", "--defined-only", file, check=True).stdout
    return functions - {line.split()[-1] for line in symbols.splitlines()}


def compile_released(release, name, hybridge, folder, *more):
    """One of the release's test programs, with the released header and today's library."""
    libraries = library(hybridge).parent
    flags = [f"-I{release / INCLUDE}", f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lhybridge", "-lm"]
    run("cc", release / f"tests/c/{name}.c", *more, "-o", folder / name, *flags, "-pthread", check=True)
    return folder / name


def run_contract(release, hybridge, folder):
    # The program looks for words in messages with strstr, but the wording is not promised.
    (folder / "any.c").write_text("char *any_wording(char *text, char *word) { return text; }")
    program = compile_released(
        release, "contract", hybridge, folder, "-Dstrstr=any_wording", folder / "any.c"
    )
    return run(program, "127.0.0.1:0")


def test_the_header_keeps_what_was_released(release):
    found = header_breaks(release / HEADER, HEADERS / "hybridge.h")
    assert not found, "\n".join(found)


def test_the_library_exports_what_was_released(release, hybridge):
    assert missing_symbols(release / HEADER, library(hybridge)) == set()


def test_the_library_keeps_the_name_that_linked_programs_ask_for(hybridge):
    need("readelf")
    assert "[libhybridge.so]" in run("readelf", "--dynamic", library(hybridge), check=True).stdout


def test_a_released_program_that_calls_every_function_runs(release, hybridge, tmp_path):
    done = run_contract(release, hybridge, tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("role", ["discrete", "continuous"])
def test_a_released_client_conforms(release, hybridge, role, tmp_path):
    client = compile_released(release, "reference", hybridge, tmp_path)
    assert_completed(meet([hybridge, "conform", role], lambda address: [client, role, "connect", address]))


# ---- The guards themselves


@pytest.fixture
def breaks_of_change(first_release, tmp_path):
    def breaks_of_change(old, new):
        shutil.copy(first_release / HEADER, tmp_path)
        edit(tmp_path / "hybridge.h", old, new)
        return "\n".join(header_breaks(first_release / HEADER, tmp_path / "hybridge.h"))

    return breaks_of_change


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("void hybridge_interrupt(hybridge_session *session);", "", "hybridge_interrupt"),
        ("uint64_t ticks, uint32_t flags", "uint64_t ticks, uint64_t flags", "hybridge_arrive"),
        ("const hybridge_tag *until", "hybridge_tag *until", "hybridge_advance"),
        ("const char *hybridge_version", "int hybridge_version", "hybridge_version"),
        ("HYBRIDGE_ERROR_ZENO = -8", "HYBRIDGE_ERROR_ZENO = -12", "the value of HYBRIDGE_ERROR_ZENO"),
        ("HYBRIDGE_ANY = 0,", "", "HYBRIDGE_ANY"),
        ("int32_t hybridge_role", "int64_t hybridge_role", "hybridge_role"),
        ("uint32_t microstep;", "uint32_t microstep; uint64_t more;", "the layout of struct hybridge_tag"),
        ("uint32_t microstep;", "uint32_t more, microstep;", "the place of microstep"),
        ("uint64_t ticks;", "double ticks;", "the type of ticks"),
        ("#define HYBRIDGE_H", "", "HYBRIDGE_H"),
    ],
)
def test_a_break_of_the_header_is_found(breaks_of_change, old, new, named):
    assert named in breaks_of_change(old, new)


def test_additions_to_the_header_pass(breaks_of_change):
    assert breaks_of_change("HYBRIDGE_LAST = 2\n};", "HYBRIDGE_LAST = 2, MORE = 4 }; int more(void);") == ""


def test_a_missing_symbol_is_found(first_release, tmp_path):
    source, small = 'const char *hybridge_version(void) { return ""; }', tmp_path / "small.so"
    run("cc", "-shared", "-fPIC", "-xc", "-", "-o", small, input=source, check=True)
    missing = missing_symbols(first_release / HEADER, small)
    assert "hybridge_advance" in missing
    assert "hybridge_version" not in missing


def test_a_library_that_disagrees_with_the_header_is_found(first_release, hybridge, tmp_path):
    for folder in (INCLUDE, "tests/c"):
        shutil.copytree(first_release / folder, tmp_path / folder)
    edit(tmp_path / HEADER, "HYBRIDGE_ERROR_ORDER = -2", "HYBRIDGE_ERROR_ORDER = -20")
    assert run_contract(tmp_path, hybridge, tmp_path).returncode == 1
