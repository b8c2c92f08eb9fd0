"""The code and commands in the README, docs/ and examples/ run, outside the checkout.

A page's `sh` and `python` blocks run in order in one folder. A `toml` block that starts with
`# NAME.toml` is saved there. `<!-- needs: EXTRA -->` on a page's first line names its extra.
`pytest -m released` runs the manual of the last release in the same way, on today's package.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from support import ROOT

from nudd_hw import load_spec
from nudd_hw.workflows.emulate import schedules_to_emulate

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RELEASE = "9d673db"
posix_only = pytest.mark.skipif(os.name == "nt", reason="the manual's commands are for a POSIX shell")


def case(name, extra):
    return pytest.param(name, id=Path(name).name, marks=[getattr(pytest.mark, extra)] if extra else [])


def page_cases(texts):
    """Of the pages that have code, given the text of each by its path."""
    needs = {name: re.match(r"<!-- needs: (\w+) -->", text) for name, text in texts.items() if BLOCK.search(text)}
    return [case(name, extra and extra[1]) for name, extra in needs.items()]


def script_cases(names):
    scripts = [name for name in names if re.fullmatch(r"examples/[^/]*\.py", name)]
    return [case(name, name.startswith("examples/ibm_") and "ibm") for name in scripts]


def released_files():
    """The manual and the examples of the release, by path. There are none without the project's history."""
    try:
        command = ["git", "-C", ROOT, "archive", RELEASE, "README.md", "docs", "examples"]
        packed = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return {}
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        return {member.name: archive.extractfile(member).read() for member in archive if member.isfile()}


TEXTS = {page.relative_to(ROOT).as_posix(): page.read_text("utf-8") for page in PAGES}
RELEASED = released_files()
RELEASED_TEXTS = {name: content.decode() for name, content in RELEASED.items() if name.endswith(".md")}


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.fixture
def scratch(empty_folder):
    shutil.copytree(ROOT / "examples", "examples")


@pytest.fixture
def released_scratch(empty_folder):
    for name, content in RELEASED.items():
        if name.startswith("examples/"):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(content)


def succeeds(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"


def run_page(page, text):
    namespace = {"__name__": "manual"}
    for language, code in BLOCK.findall(text):
        if language == "sh":
            succeeds("sh", "-ec", code)
        elif language == "python":
            exec(compile(code, page, "exec"), namespace)
        elif name := re.match(r"# (\S+\.toml)\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")


@pytest.mark.manual
@posix_only
@pytest.mark.parametrize("page", page_cases(TEXTS))
def test_page_runs(scratch, page):
    run_page(page, TEXTS[page])


@pytest.mark.manual
@pytest.mark.parametrize("script", script_cases(f"examples/{path.name}" for path in sorted(ROOT.glob("examples/*"))))
def test_example_script_runs(scratch, script):
    succeeds(sys.executable, script, "--quick")


@pytest.mark.manual
@pytest.mark.released
@posix_only
@pytest.mark.parametrize("page", page_cases(RELEASED_TEXTS))
def test_released_page_still_runs(released_scratch, page):
    run_page(page, RELEASED_TEXTS[page])


@pytest.mark.manual
@pytest.mark.released
@pytest.mark.parametrize("script", script_cases(RELEASED))
def test_released_script_still_runs(released_scratch, script):
    succeeds(sys.executable, script, "--quick")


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
