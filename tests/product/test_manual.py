"""The code and commands in the README, docs/ and examples/ run, outside the checkout.

A page's `sh` and `python` blocks run in order in one folder. A `toml` block that starts with
`# NAME.toml` is saved there. `<!-- needs: EXTRA -->` on a page's first line names its extra.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from nudd_hw import load_spec
from nudd_hw.workflows.emulate import schedules_to_emulate

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def case(path, extra):
    return pytest.param(path, id=path.name, marks=[getattr(pytest.mark, extra)] if extra else [])


def page_case(page):
    needs = re.match(r"<!-- needs: (\w+) -->", page.read_text("utf-8"))
    return case(page, needs and needs[1])


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")


def succeeds(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"


@pytest.mark.manual
@pytest.mark.skipif(os.name == "nt", reason="the manual's commands are for a POSIX shell")
@pytest.mark.parametrize("page", [page_case(page) for page in PAGES if BLOCK.search(page.read_text("utf-8"))])
def test_page_runs(scratch, page):
    namespace = {"__name__": "manual"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "sh":
            succeeds("sh", "-ec", code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif name := re.match(r"# (\S+\.toml)\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")


@pytest.mark.manual
@pytest.mark.parametrize(
    "script", [case(path, path.name.startswith("ibm_") and "ibm") for path in sorted(ROOT.glob("examples/*.py"))]
)
def test_example_script_runs(scratch, script):
    succeeds(sys.executable, f"examples/{script.name}", "--quick")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.name)
def test_example_spec_compiles(path):
    if "[sequence]" not in path.read_text("utf-8"):
        pytest.skip("a calibration, which its spec loads")
    spec = load_spec(path)
    assert schedules_to_emulate(spec) or spec.emulate.model == "ideal"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
