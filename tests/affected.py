"""Prints the tests that belong to the files changed since origin/main, one a line, for `nox -s quick`."""

import subprocess
from pathlib import Path, PurePosixPath

ROOT = Path(__file__).resolve().parents[1]
MANUAL = "tests/product/test_manual.py"
# For source that no folder of tests mirrors, such as the command line. All of tests/product would take too long.
WHOLE_PRODUCT = ["tests/product/test_main_job.py", "tests/product/test_promises.py"]
# Statistics over hundreds of fits, which alone would use up the time. They run if they are changed themselves.
TOO_SLOW = {"tests/analysis/test_coverage.py"}


def git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, text=True).stdout.splitlines()


def changed_files():
    """Committed or not. In a clone with no origin/main, only what is not committed."""
    branch_point = git("merge-base", "HEAD", "origin/main") or ["HEAD"]
    return git("diff", "--name-only", *branch_point) + git("ls-files", "--others", "--exclude-standard")


def nearest_tests(folders):
    """The test files in tests/FOLDERS, or else in the nearest folder above it that has any."""
    for depth in range(len(folders), 0, -1):
        if found := sorted(ROOT.joinpath("tests", *folders[:depth]).glob("test_*.py")):
            return [path.relative_to(ROOT).as_posix() for path in found]
    return WHOLE_PRODUCT


def manual_tests(path):
    """The cases of test_manual.py, which are named after the page or the example."""
    if path.suffix == ".md":
        has_code = any(f"```{language}\n" in (ROOT / path).read_text("utf-8") for language in ("sh", "python", "toml"))
        tests = ["test_links_lead_somewhere", *(["test_page_runs"] if has_code else [])]
    else:
        tests = ["test_example_script_runs" if path.suffix == ".py" else "test_example_spec_compiles"]
    return [f"{MANUAL}::{test}[{path.name}]" for test in tests]


def tests_of(changed):
    path = PurePosixPath(changed)
    top, *below = path.parts
    if top == "tests" and path.match("test_*.py"):
        return [changed] if (ROOT / path).exists() else []
    if top in ("nudd_hw", "tests", "backends", "calibrations"):
        return [test for test in nearest_tests(below[:-1]) if test not in TOO_SLOW]
    if changed == "examples/tutorial.ipynb":
        return ["tests/product/test_tutorial.py"]
    in_manual = changed == "README.md" or any(map(path.match, ["docs/*.md", "examples/*.py", "examples/*.toml"]))
    return manual_tests(path) if in_manual and (ROOT / path).exists() else []


if __name__ == "__main__":
    for test in sorted({test for changed in changed_files() for test in tests_of(changed)}):
        print(test)
