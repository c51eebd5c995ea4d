"""The glossary's map from Android's names leads to names that the source has."""

import ast
import re
from functools import cache

from support.paths import ROOT

MAP = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8").partition("\n## From Android")[2]


def members(definition):
    """The methods of a class, and the attributes that it assigns."""
    for node in ast.walk(definition):
        match node:
            case (
                ast.FunctionDef(name=name)
                | ast.Attribute(attr=name, ctx=ast.Store())
                | ast.Name(id=name, ctx=ast.Store())
            ):
                yield f"{definition.name}.{name}"


@cache
def defined_in(path):
    body = ast.parse((ROOT / path).read_text(encoding="utf-8")).body
    nodes = [node for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    return {name for node in nodes for name in (node.name, *members(node))}


def test_each_row_names_what_is_in_its_file():
    rows = re.findall(r"\| `([\w/]+\.py)` \| (.*) \|$", MAP, re.MULTILINE)
    assert rows and len(rows) == len(re.findall(r"^\| (?!Android)", MAP, re.MULTILINE))
    for path, names in rows:
        assert set(re.findall("`(.*?)`", names)) - defined_in(path) == set(), path
