import sys
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from nudd_hw.extras import has_extra, installed_version

# Tests share the oracles in benchmarks/. The checkout comes last, so that an installed package is the one tested.
sys.path.append(str(Path(__file__).parents[1]))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    # They take minutes. A `-m` among the default options would be replaced by any other, such as `-m manual`.
    if "released" not in config.option.markexpr:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("released")])
        items[:] = [item for item in items if not item.get_closest_marker("released")]


STARTED = time.monotonic()


def pytest_addoption(parser):
    parser.addoption("--stop-after", type=float, metavar="SECONDS", help="skip the tests that have not begun by then")


def pytest_runtest_setup(item):
    limit = item.config.getoption("--stop-after")
    if limit is not None and time.monotonic() - STARTED > limit:
        pytest.skip("NOT RUN, for lack of time. `nox -s quick -- PATH` runs tests with no limit.")
    for extra in ("pulse", "ibm", "qblox", "zurich", "pulse-streamer"):
        if item.get_closest_marker(extra.replace("-", "_")) and not has_extra(extra):
            pytest.skip(f"needs the extra `{extra}`")
    if item.get_closest_marker("qiskit") and not installed_version("qiskit"):
        pytest.skip("needs Qiskit")


@pytest.fixture
def nudd(capsys, monkeypatch):
    """Runs the command line in this process, and returns its exit code, output and errors."""
    from support import Outcome, unwrapped

    from nudd_hw.cli.app import main

    monkeypatch.setenv("NUDD_DEBUG", "1")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return Outcome(stop.value.code or 0, unwrapped(out), unwrapped(err), out + err)

    return run
