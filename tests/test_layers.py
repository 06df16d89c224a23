"""Imports run one way, in the order of the map in docs/code.md."""

import re

from tests.conftest import ROOT


def test_each_part_imports_only_the_parts_above_it_in_the_map():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/code.md").read_text(), re.M)
    order = [name for row in rows for name in re.findall(r"`(\w+)(?:/|\.py)`", row)]
    for path in (ROOT / "orsbench").rglob("*.py"):
        part = path.relative_to(ROOT / "orsbench").parts[0].removesuffix(".py")
        for imported in re.findall(r"(?:from|import) orsbench\.(\w+)", path.read_text()):
            assert order.index(imported) <= order.index(part), f"{path} imports {imported}"


def test_one_module_reaches_inside_numba():
    inside = re.compile(r"\bnumba\.(core|np|cpython|misc)\b")
    users = [path for path in (ROOT / "orsbench").rglob("*.py") if inside.search(path.read_text())]
    assert users == [ROOT / "orsbench/jit/internals.py"]
