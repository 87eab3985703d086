"""The package's front door, which imports each name when it is first used."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import dragmodel as dm


def test_editors_are_shown_the_packages_that_are_searched():
    imports = [node for node in ast.walk(ast.parse(Path(dm.__file__).read_text())) if isinstance(node, ast.ImportFrom)]
    assert {node.module for node in imports} == {f"dragmodel.{name}" for name in dm._PACKAGES}


def test_every_public_name_is_listed_once_and_is_no_module():
    names = {}
    exec("from dragmodel import *", names)
    assert len(set(dm.__all__)) == len(dm.__all__) > 80
    assert set(dm.__all__) <= set(names) & set(dir(dm))
    assert not any(isinstance(names[name], type(dm)) for name in dm.__all__)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'Nothing'"):
        _ = dm.Nothing


def test_a_name_imports_no_layer_above_its_own():
    program = "import sys, dragmodel as dm; dm.InputError; a = 'numpy' in sys.modules; dm.State; "
    program += "print(a, 'dragmodel.forces' in sys.modules, dm.units.DAY)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["False", "False", "86400.0"]


def test_every_public_signature_can_be_inspected():
    """From Python 3.14, `inspect.signature` evaluates annotations, so none may need a name that is not imported."""
    owners = [getattr(dm, name) for name in dm.__all__]
    members = [member for owner in owners if isinstance(owner, type) for member in vars(owner).values()]
    functions = [member for member in (*owners, *members) if inspect.isfunction(member)]
    assert len([inspect.signature(function) for function in functions]) > 300
