"""What every command prints fits a terminal of 80 columns: its result, its help and its errors."""

import shlex
import shutil
from typing import NamedTuple

import pytest
import typer
from support import ROOT

from nudd_hw import Spec
from nudd_hw.cli.app import build_app

COMMANDS = typer.main.get_command(build_app()).commands


class Case(NamedTuple):
    """The arguments of a run that works and of a typical mistake. `before` is a whole command that they need."""

    works: str
    fails: str
    before: str = ""
    needs: str = ""


_ON_DEVICE = "device.toml --device fake_manila --out job"
CASES = {
    "collect": Case("job", "missing", before=f"experiment {_ON_DEVICE}", needs="ibm"),
    "compare": Case("spec.toml --sequence xy4 --workers 1 --out comparison", "spec.toml --sequence xy5"),
    "compile": Case("spec.toml --out compiled", "short.toml"),
    "design": Case("--moos X,Y --need Z=2 --need X=3", "--moos X,X --need Z=2"),
    "device": Case("fake_manila --out device", "fake_manilla", needs="ibm"),
    "emulate": Case("spec.toml --out table.csv --workers 1", "short.toml --workers 1"),
    "experiment": Case(_ON_DEVICE, "short.toml --device fake_manila --out other", needs="ibm"),
    "fit": Case("decays.csv", "spec.toml"),
    "list": Case("", "--jsno"),
    "new": Case("lab", "."),
    "orders": Case("--orders 2,4,1,6 --moos IZ,IX,ZI,XI", "--orders 2,4 --moos X,X"),
    "recommend": Case("spec.toml --max-pulses 2 --effort 0.1 --workers 1", "spec.toml --max-pulses 0"),
    "run": Case("spec.toml --workers 1", "short.toml --workers 1"),
    "schema": Case("spec", "sepc"),
    "show": Case("keysight-33622a", "an-unknown-name"),
    "spectrum": Case("decays.csv --family cpmg", "decays.csv --family xy5"),
    "upload": Case("awg.toml --dry-run", "spec.toml"),
}
# These print a file, whose lines must stay as they are.
VERBATIM = {"schema", "show"}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests/samples/simulated-data/cpmg_decays.csv", "decays.csv")
    shutil.copy(ROOT / "examples/awg.toml", "awg.toml")
    sequence = {"moos": ["X", "Y"], "orders": [1, 2]}
    sweep = {"start": "2 us", "stop": "40 us", "points": 6, "scale": "log"}
    tables = {"experiment": {"states": ["+x", "+z"], "shots": 200}, "emulate": {"engine": "numpy"}}
    noise = {"t2": "20 us", "detuning": "10 kHz"}
    Spec(calibration="nv-centre", sequence=sequence | {"duration": sweep}, noise=noise, **tables).save("spec.toml")
    Spec(calibration="nv-centre", sequence=sequence | {"duration": "100 ns"}).save("short.toml")
    Spec(sequence={"family": "xy4", "duration": ["4 us", "8 us"]}, **tables).save("device.toml")


def too_wide(text):
    assert text.strip()
    return [line for line in text.splitlines() if len(line) > 80]


def test_every_command_has_a_case():
    assert set(CASES) == set(COMMANDS), "add a line to CASES"


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_fits(nudd, command):
    shown = nudd(*command.split(), "--help")
    assert (shown.code, too_wide(shown.screen)) == (0, [])


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_the_error_of_a_misspelt_flag_fits(nudd, command):
    refused = nudd(*command.split(), "--calibrations-and-all")
    assert (refused.code, too_wide(refused.screen)) == (2, [])


@pytest.mark.parametrize("arguments", ["run spec.toml --out spec.toml", "run spec.toml --workers several", "spectra"])
def test_the_parser_s_other_errors_fit(nudd, lab, arguments):
    refused = nudd(*arguments.split())
    assert (refused.code, too_wide(refused.screen)) == (2, [])


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(name, marks=[getattr(pytest.mark, case.needs)] if case.needs else [])
        for name, case in CASES.items()
    ],
)
def test_the_result_and_a_typical_error_fit(nudd, lab, command):
    case = CASES[command]
    if case.before:
        assert nudd(*shlex.split(case.before)).code == 0
    done = nudd(command, *shlex.split(case.works))
    assert done.code == 0, done.screen
    assert command in VERBATIM or too_wide(done.screen) == []
    refused = nudd(command, *shlex.split(case.fails))
    assert (refused.code, too_wide(refused.screen)) == (2, [])
