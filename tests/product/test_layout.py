"""The source stays easy to find one's way in."""

import ast
from collections import Counter

import pytest
from support import ROOT

MODULES = sorted(ROOT.glob("nudd_hw/**/*.py"))
FOLDERS = sorted({module.parent for module in MODULES})
MOST_MODULES = 20


def test_a_class_name_means_one_thing():
    nodes = (node for module in MODULES for node in ast.parse(module.read_text("utf-8")).body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef) and not node.name.startswith("_"))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.relative_to(ROOT).as_posix())
def test_a_folder_says_its_job_and_stays_small(folder):
    assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))
    assert len([module for module in folder.glob("*.py") if module.stem != "__init__"]) <= MOST_MODULES
