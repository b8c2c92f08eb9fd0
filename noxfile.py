"""Every check. `nox` runs the usual ones, `nox -s quick` those of a small change, and `nox --list` shows all."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nox

nox.options.default_venv_backend = "uv|venv"
nox.options.sessions = ["lint", "docs", "pulse", "ibm", "core", "lowest", "controllers"]

ROOT = Path(__file__).resolve().parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
GROUPS = PROJECT["dependency-groups"]
CONTROLLERS = [".[qblox,zurich,pulse-streamer]", *GROUPS["controller-pins"]]
# Bytecode is written for what the tests import, and not for all that is installed.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": None}
# With the linters before them and the last test to finish, this keeps `quick` under two minutes.
QUICK_TEST_SECONDS = 80
IN_PARALLEL = ["-n", "auto", "--maxprocesses", "8", "--dist", "worksteal"]


def prefer(version: str) -> str:
    """The three test sessions cover three Pythons where the machine has them. A pyenv shim may not run."""
    found = shutil.which(f"python{version}")
    runs = found and subprocess.run([found, "--version"], capture_output=True).returncode == 0
    return f"python{version}" if runs else sys.executable


def install(session: nox.Session, *requirements: str) -> None:
    session.install("--no-compile", *requirements)


def run_tests(session: nox.Session, *arguments: str) -> None:
    """Against the installed wheel: `pytest` does not put the checkout on the path."""
    session.run("pytest", "-q", *IN_PARALLEL, *arguments, *session.posargs, env=ENVIRONMENT)


def run_linters(session: nox.Session) -> None:
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    session.run("lint-imports")


@nox.session(reuse_venv=True)
def quick(session: nox.Session) -> None:
    """The checks of a small change: lint, and the tests that mirror the changed files, or those named after `--`."""
    install(session, "-e", ".", *GROUPS["lint"], *GROUPS["test"])
    run_linters(session)
    if session.posargs:
        run_tests(session)
    elif tests := session.run("python", "tests/affected.py", silent=True, stderr=sys.stderr).splitlines():
        run_tests(session, "-rfEs", f"--stop-after={QUICK_TEST_SECONDS}", *tests)
    else:
        session.log("No test belongs to what has changed.")


@nox.session
def lint(session: nox.Session) -> None:
    """Style, types and the layers."""
    install(session, "-e", ".", *GROUPS["lint"])
    run_linters(session)


@nox.session
def docs(session: nox.Session) -> None:
    """The manual as a site in site/, with warnings as errors. `-- serve` shows it instead."""
    install(session, *GROUPS["docs"])
    # `python -m` puts the checkout on the path, from which the reference takes the public names.
    session.run("python", "-m", "mkdocs", *(session.posargs or ["build"]))


@nox.session
def pulse(session: nox.Session) -> None:
    """All tests, with Qiskit 1, qiskit-dynamics, Dask and the other libraries that we check against."""
    groups = ("test", "qasm", "peers", "awg-peers", "data-writers", "notebook")
    install(session, ".[pulse,cluster]", *(package for group in groups for package in GROUPS[group]))
    run_tests(session)


@nox.session(python=prefer("3.12"))
def ibm(session: nox.Session) -> None:
    """The tests that use Qiskit, with Qiskit 2."""
    install(session, ".[ibm]", *GROUPS["test"], *GROUPS["qasm"])
    run_tests(session, "-m", "ibm or (qiskit and not manual)")


@nox.session(python=prefer("3.13"))
def core(session: nox.Session) -> None:
    """The main job and the promises with no extra, on the newest Python. Tests named after `--` run in their place."""
    install(session, ".", *GROUPS["test"])
    main_job = [f"tests/product/test_{name}.py" for name in ("main_job", "promises", "docstrings")]
    run_tests(session, "-m", "not manual", *([] if session.posargs else main_job))


@nox.session(python=prefer("3.11"))
def lowest(session: nox.Session) -> None:
    """The tests with no extra, on the lowest version that we allow of each dependency."""
    floors = [requirement.replace(">=", "==") for requirement in PROJECT["project"]["dependencies"]]
    install(session, ".", *floors, *GROUPS["test"])
    run_tests(session, "-m", "not manual")


@nox.session
def controllers(session: nox.Session) -> None:
    """The tests and manual pages that need the software of Qblox, Zurich Instruments or Swabian Instruments."""
    install(session, *CONTROLLERS, *GROUPS["test"])
    run_tests(session, "-m", "qblox or zurich or pulse_streamer")


@nox.session
def benchmarks(session: nox.Session) -> None:
    """Every measured figure. Name modules after `--` to run only those."""
    install(session, "uv", ".[pulse]", *GROUPS["peers"], *GROUPS["benchmark"])
    pythons = []
    for extra, requirements in {"ibm": [".[ibm]"], "controllers": CONTROLLERS}.items():
        folder = Path(session.create_tmp(), extra).resolve()
        session.run_install("uv", "venv", "--quiet", "--clear", "--python", sys.executable, folder)
        session.run_install("uv", "pip", "install", "--quiet", "--python", folder, *requirements)
        pythons.append(f"--python={extra}={folder / Path(session.bin).name / 'python'}")
    # The output is a page of the manual, so the peers' warnings stay out of it.
    session.run("python", "-m", "benchmarks", *pythons, *session.posargs, env=ENVIRONMENT, stderr=sys.stderr)


@nox.session
@nox.parametrize("extra", ["", *PROJECT["project"]["optional-dependencies"]])
@nox.parametrize("source", ["wheel", "git"])
def installed(session: nox.Session, source: str, extra: str) -> None:
    """The main job outside the checkout, installed from a built wheel or from the last commit."""
    folder = Path(session.create_tmp()).resolve()
    # An older pip refuses a URL with no host after a package's name.
    url = ROOT.as_uri().replace("file:///", "git+file://localhost/")
    if source == "wheel":
        install(session, "build")
        # This builds the wheel from the source distribution, and so checks both.
        session.run("python", "-m", "build", "--outdir", folder, ".", silent=True)
        url = next(folder.glob("*.whl")).as_uri()
    install(session, f"nudd-hw[{extra}] @ {url}")
    shutil.copy(ROOT / "examples/qdd.toml", folder)
    session.chdir(folder)
    session.run("nudd", "run", "qdd.toml", "--out", "out")
