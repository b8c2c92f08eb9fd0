"""No command replaces a file that it did not write, and each runs again into its own output."""

import shutil
from pathlib import Path

import pytest
from support import SAMPLES, make_spec

import nudd_hw
from nudd_hw.table import Row, Table

PRECIOUS = "time,signal\n1,0.5\n"


def case(command, *marks):
    return pytest.param(command.split(), id=command, marks=[getattr(pytest.mark, mark) for mark in marks])


# Each writes into the folder `out` alone.
COMMANDS = [
    case("compile spec.toml --no-budget --out out"),
    case("compile spec.toml --no-budget --out out --backend openpulse"),
    case("compile spec.toml --no-budget --out out --backend ibm-heron", "qiskit"),
    case("compile spec.toml --no-budget --out out --backend tektronix-awg5208"),
    case("compile spec.toml --no-budget --out out --backend qblox-qcm"),
    case("compile spec.toml --no-budget --out out --backend zurich-shfsg", "zurich"),
    case("compile spec.toml --no-budget --out out --backend pulse-streamer"),
    case("emulate spec.toml --out out/decay.csv --workers 1"),
    case("run spec.toml --out out --workers 1"),
    case("compare spec.toml --sequence xy4 --out out --workers 1"),
    case("recommend spec.toml --max-pulses 2 --workers 1 --out out/best.toml --plot out/a.png --report out/a.html"),
    case("fit table.csv --out out/fits.csv --plot out/fit.png --report out/fit.html"),
    case("fit table.csv --out out/fits.json --plot out/fit.svg"),
    case("fit table.csv --out out/fit.pdf"),
    case("spectrum decays.csv --out out/noise.toml --plot out/spectrum.svg --report out/spectrum.html"),
    case("design --moos X,Y --need Z=2 --out out/best.toml"),
    case("device fake_manila --out out", "ibm"),
    case("upload spec.toml --backend tektronix-awg5208 --dry-run --emulate out/played.csv"),
]


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_spec(width=32, experiment={"states": ["+x"]}, emulate={"engine": "numpy"}).save("spec.toml")
    shutil.copy(SAMPLES / "table-1.csv", "table.csv")
    decay = "".join(f"4,{time},{0.9**time:.2f}\n" for time in range(20))
    Path("decays.csv").write_text(f"N,time (us),coherence\n{decay}")


def contents():
    return {path: path.read_bytes() for path in Path("out").iterdir()}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_strangers_file_at_any_output_name_is_kept(nudd, command):
    first = nudd(*command)
    assert first.code == 0, first.err
    own = contents()
    again = nudd(*command)
    assert again.code == 0, again.err
    for path in own:
        path.write_text(PRECIOUS)
        before = contents()
        refused = nudd(*command)
        assert (refused.code, contents()) == (2, before)
        assert str(path) in refused.err and "--force" in refused.err
        path.write_bytes(own[path])
    path.write_text(PRECIOUS)
    assert nudd(*command, "--force").code == 0
    assert path.read_bytes() != PRECIOUS.encode()


def test_a_picture_from_the_users_own_matplotlib_is_kept(nudd):
    from matplotlib.figure import Figure

    for name in ("mine.png", "mine.svg", "mine.pdf"):
        Figure().savefig(name, dpi=130)
        assert "--force" in nudd("fit", "table.csv", "--plot", name).err


def test_a_spec_that_a_person_wrote_is_kept(nudd):
    Path("mine.toml").write_text('format = 1\n\n[sequence]\nmoos = ["X"]\norders = [2]\n')
    assert "--force" in nudd("design", "--moos", "X,Y", "--need", "Z=2", "--out", "mine.toml").err


@pytest.mark.parametrize("command", ["run spec.toml --out out", "emulate spec.toml --out out/data.csv"])
def test_a_measured_table_is_kept_and_no_work_starts(nudd, command, monkeypatch):
    Table((Row("+x", 1e-6, "survival", 0.9, 0.01, 1000),), {"simulated": False}).save("out/data.csv")
    before = contents()
    monkeypatch.setattr("nudd_hw.workflows.emulate.emulate_schedules", lambda *_, **__: pytest.fail("it emulated"))
    assert "measured" in nudd(*command.split()).err
    assert contents() == before


def test_the_files_of_the_first_release_count_as_our_own(nudd):
    Path("out").mkdir()
    released = {"table-1.csv": "data.csv", "fits-1.json": "fits.json", "schedules-1.json": "schedules.json"}
    for sample, name in released.items():
        shutil.copy(SAMPLES / sample, Path("out", name))
    assert nudd("run", "spec.toml", "--out", "out", "--workers", 1).code == 0


def test_not_even_force_replaces_an_input(nudd):
    spec = nudd_hw.load_spec("spec.toml")
    spec.load_calibration().save("device.toml")
    spec.replace(calibration="device.toml").save("spec.toml")
    nudd_hw.export(nudd_hw.compile_spec(spec), "out")
    before = {**contents(), Path("device.toml"): Path("device.toml").read_bytes()}
    for command in ("compile out/schedules.json --out out", "emulate spec.toml --out device.toml"):
        assert "one of the inputs" in nudd(*command.split(), "--force").err
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.ibm
def test_an_experiment_keeps_strangers_files_and_measured_tables(nudd):
    command = ["experiment", "spec.toml", "--device", "fake_manila", "--shots", "10", "--out", "out"]
    measured = Table((Row("+x", 1e-6, "survival", 0.9, 0.01, 1000),), {"simulated": False}).to_csv()
    Path("out").mkdir()
    for name, text in [
        ("job.json", PRECIOUS),
        ("schedules.json", PRECIOUS),
        ("data.csv", PRECIOUS),
        ("data.csv", measured),
    ]:
        path = Path("out", name)
        path.write_text(text)
        refused = nudd(*command)
        assert (refused.code, contents()) == (2, {path: text.encode()})
        assert str(path) in refused.err and "--force" in refused.err
        path.unlink()
    Path("out/data.csv").write_text(PRECIOUS)
    assert nudd(*command, "--force").code == 0
    assert "survival" in Path("out/data.csv").read_text()


@pytest.mark.parametrize("simulated", [True, False])
def test_collect_replaces_only_the_table_of_its_own_job(nudd, simulated):
    Path("out").mkdir()
    record = (SAMPLES / "job-1.json").read_text()
    Path("out/job.json").write_text(record if simulated else record.replace('"simulated": true', '"simulated": false'))
    assert nudd("collect", "out").code == nudd("collect", "out").code == 0
    other = Table((Row("+x", 1e-6, "survival", 0.9, 0.01, 1000),), {"simulated": False, "job": "other"})
    for text in (PRECIOUS, other.to_csv()):
        Path("out/data.csv").write_text(text)
        assert "--force" in nudd("collect", "out").err
        assert Path("out/data.csv").read_text() == text
    assert nudd("collect", "out", "--force", "--json").json["simulated"] is simulated
