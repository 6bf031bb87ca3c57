"""The JSON Schema agrees with the reader of model files."""

import json
import re
import subprocess

import pytest
import tomllib
from jsonschema import Draft7Validator
from support import CASES, ROOT


@pytest.fixture(scope="module")
def schema(hybridge):
    schema = json.loads(subprocess.run([hybridge, "schema"], capture_output=True, check=True).stdout)
    Draft7Validator.check_schema(schema)
    return schema


def test_it_admits_every_case_and_example_but_a_misspelt_key(schema):
    examples = [path for path in (ROOT / "examples").glob("*/*.toml") if path.name != "pyproject.toml"]
    models = [*CASES.rglob("*.toml"), *examples]
    validator = Draft7Validator(schema)
    invalid = [path.name for path in models if not validator.is_valid(tomllib.loads(path.read_text()))]
    assert len(models) > 55 and invalid == ["misspelt_key.toml"]


@pytest.mark.parametrize(
    ("text", "pointer"),
    [
        ("KEY", ""),
        ("run.KEY", "/properties/run"),
        ("continuous.KEY", "/properties/continuous"),
        *[
            (f"continuous.{table}.x.KEY", f"/properties/continuous/properties/{table}/additionalProperties")
            for table in ["states", "events", "modes", "tables"]
        ],
        ("continuous.parts.x = { fmu = 'x.fmu', KEY }", "/definitions/fmu"),
        ("continuous.parts.x = { ssp = 'x.ssp', KEY }", "/definitions/ssp"),
        ("discrete.x = { use = 'x.toml', KEY }", "/definitions/part"),
        ("discrete.x.KEY", "/definitions/machine"),
        ("discrete.x.rules = [{ KEY }]", "/definitions/rule"),
    ],
)
def test_it_has_the_keys_that_the_reader_has(hybridge, schema, tmp_path, text, pointer):
    (tmp_path / "model.toml").write_text(text.replace("KEY", "zzzzzz = 1"))
    refusal = subprocess.run([hybridge, "check", tmp_path / "model.toml"], capture_output=True, text=True)
    keys = set(re.findall(r"`(\w+)`", refusal.stderr.partition("the keys here are")[2]))
    for step in pointer.split("/")[1:]:
        schema = schema[step]
    # A machine's table would be a part's if it had `use`.
    assert keys - ({"use"} if "machine" in pointer else set()) == set(schema["properties"])
