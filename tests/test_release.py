"""A program's results, seeded draws and stored files are those of the release."""

import inspect
import json
import re

import numpy as np
import pytest

import triangle_accessor as ta
from tests import release_program as program
from tests.helpers import any_warnings

RECORDED = json.loads((program.FOLDER / "results.json").read_text())


@pytest.fixture(scope="module")
def results():
    with any_warnings():  # A new warning is no break.
        return program.results()


def assert_as_recorded(frame, name):
    """New columns may join the released ones."""
    expected = RECORDED[name]
    found = program.plain(frame.loc[:, [str(column) in expected["columns"] for column in frame.columns]])
    assert {**found, "values": None} == {**expected, "values": None}
    np.testing.assert_allclose(np.array(found["values"], float), np.array(expected["values"], float), 1e-9, 1e-9)


@pytest.mark.parametrize("name", RECORDED)
def test_a_result(results, name):
    assert_as_recorded(results[name], name)


@pytest.mark.parametrize("ending", program.WRITERS)
@pytest.mark.parametrize("name", program.STORED)
def test_a_stored_file_opens_whole(name, ending):
    frame = ta.build(program.FOLDER / f"{name}.{ending}", year_end=program.STORED[name].get("year_end", 12))
    assert_as_recorded(frame.sort_index(ascending=[False, True, True]) if name == "years" else frame, f"stored {name}")


@pytest.mark.parametrize("line", (program.FOLDER / "signatures.txt").read_text().splitlines())
def test_a_released_signature_still_binds(line):
    """Each argument keeps its name, its position and its default."""
    path, arguments = re.fullmatch(r"([\w.]+)\((.*)\)", line).groups()
    verbs = ta.datasets.raa().triangle
    names = {"ta": ta, "model": ta.ClaimsModel([1], [1.0]), **{name: getattr(verbs, name) for name in dir(verbs)}}
    old, new = (inspect.signature(eval(code, names)).parameters for code in (f"lambda {arguments}: 0", path))
    for position, (name, parameter) in enumerate(old.items()):
        if parameter.kind is not parameter.VAR_KEYWORD:
            assert new[name].default == parameter.default
            assert parameter.kind is parameter.KEYWORD_ONLY or list(new)[position] == name
