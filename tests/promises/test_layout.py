"""The code stays easy to find one's way in."""

import ast
import inspect
import re
from collections import Counter
from pathlib import Path

import pytest

from tests.promises.interface import PACKAGES, describe, exported_paths, public_members, resolve

ROOT = Path(__file__).parents[2]


def test_no_folder_holds_more_than_15_modules():
    modules = Counter(
        file.parent.relative_to(ROOT).as_posix()
        for top in (*PACKAGES, "tests")
        for file in (ROOT / top).rglob("*.py")
    )
    assert set(PACKAGES) <= set(modules)
    assert {folder: count for folder, count in modules.items() if count > 15} == {}


def test_an_init_file_only_names_things():
    code = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
    files = [file for top in PACKAGES for file in (ROOT / top).rglob("__init__.py")]
    assert len(files) > len(PACKAGES)
    assert [
        file.relative_to(ROOT).as_posix()
        for file in files
        if any(isinstance(node, code) for node in ast.walk(ast.parse(file.read_bytes())))
    ] == []


def undocumented(name, thing):
    """What its own docstring leaves out: all of it, an argument, or an array's shape."""
    text = thing.__doc__ or ""
    if not text or text.startswith(f"{name}("):  # a dataclass makes up the latter
        return [name]
    if isinstance(thing, property):
        return []
    arguments = set(describe(thing).get("parameters", ())) - {"self"}
    if name == "Settings":  # each flag is described once, by its help
        arguments -= {key for key, field in thing.__dataclass_fields__.items() if field.metadata}
    missing = [f"{name}: {each}" for each in arguments if not re.search(rf"\b{each}\b", text)]
    if re.search(r"\b(Floats|Ints|ndarray)\b", str(inspect.get_annotations(thing))):
        missing += [] if "shape" in text else [f"{name}: shapes"]
    return missing


@pytest.mark.parametrize("path", exported_paths())
def test_a_public_name_documents_its_arguments_and_shapes(path):
    thing = resolve(path)
    members = public_members(thing) if inspect.isclass(thing) else {}
    named = {thing.__name__: thing, **members}
    assert [gap for name, each in named.items() for gap in undocumented(name, each)] == []
