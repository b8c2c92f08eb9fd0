"""Workers, clusters and checkpoints never change a result."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from ideal_support import TWO_QUBITS, ideal_spec, process_after
from support import ROOT

import nudd_hw
from nudd_hw import InputError, NuddError
from nudd_hw.parallel.local_pool import LocalPool
from nudd_hw.parallel.tasks import open_executor, run_tasks

SWEEP = ideal_spec(["X", "Y"], [2, 3], ["1 ns", "10 ns", "100 ns"], spins=3, realizations=8)
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture(scope="module")
def serial():
    return nudd_hw.emulate(SWEEP).to_csv()


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    ) as started:
        yield started


def interrupt_at(count):
    def progress(done, total):
        if done == count:
            raise KeyboardInterrupt

    return progress


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def interrupted(path, key="squares"):
    with pytest.raises(KeyboardInterrupt):
        run_tasks(lambda k: k * k, range(6), key=key, checkpoint=path, progress=interrupt_at(4))


def tasks_run_again(path, key="squares"):
    run = []
    assert run_tasks(lambda k: run.append(k) or k * k, range(6), key=key, checkpoint=path) == [0, 1, 4, 9, 16, 25]
    assert not path.exists()
    return run


@pytest.mark.parametrize("make", [lambda: ThreadPoolExecutor(3), lambda: LocalPool(2, patience=0)])
def test_any_executor_gives_the_serial_bytes(make, serial):
    with make() as executor:
        assert nudd_hw.emulate(SWEEP, executor=executor).to_csv() == serial


def test_only_a_long_job_starts_processes():
    with LocalPool(2, patience=1000) as pool:
        assert set(run_tasks(process_after, [0] * 200, key="", executor=pool)) == {os.getpid()}
    with LocalPool(2, patience=0.01) as pool:
        assert run_tasks(process_after, [0.2] * 6, key="", executor=pool)[-1] != os.getpid()


def test_an_interrupted_sweep_resumes_to_the_same_bytes(serial, tmp_path):
    path, seen = tmp_path / "sweep.checkpoint", []
    with pytest.raises(KeyboardInterrupt):
        nudd_hw.emulate(SWEEP, checkpoint=path, progress=interrupt_at(10))
    assert nudd_hw.emulate(SWEEP, checkpoint=path, progress=lambda *step: seen.append(step)).to_csv() == serial
    assert seen == [(done, 24) for done in range(10, 25)]
    assert not list(tmp_path.iterdir())


def test_a_changed_spec_does_not_resume(serial, tmp_path):
    other = SWEEP.replace(emulate=SWEEP.emulate.replace(seed=2))
    with pytest.raises(KeyboardInterrupt):
        nudd_hw.emulate(other, checkpoint=tmp_path / "kept", progress=interrupt_at(3))
    assert nudd_hw.emulate(SWEEP, checkpoint=tmp_path / "kept").to_csv() == serial


def test_the_stored_sample_resumes_and_is_what_is_written(tmp_path):
    sample = ROOT / "tests/samples/checkpoint-1.jsonl"
    interrupted(tmp_path / "new")
    assert (tmp_path / "new").read_text() == sample.read_text()
    shutil.copy(sample, tmp_path / "old")
    assert tasks_run_again(tmp_path / "old") == [4, 5]


def test_damaged_lines_are_computed_again(tmp_path):
    interrupted(path := tmp_path / "kept")
    path.write_bytes(path.read_bytes().replace(b"[2, 4]", b"[2, 5]").replace(b"[0, 0]", b"\xff[")[:-4])
    assert tasks_run_again(path) == [0, 2, 3, 4, 5]


def test_another_file_is_not_overwritten(tmp_path):
    (path := tmp_path / "data.csv").write_text("precious")
    with pytest.raises(InputError, match="not a checkpoint"):
        run_tasks(abs, [1], key="", checkpoint=path)
    assert path.read_text() == "precious"


def test_a_tasks_error_reaches_the_caller():
    with open_executor(2) as executor, pytest.raises(ValueError, match="seven"):
        run_tasks(int, ["1", "seven"], key="", executor=executor)


def test_a_lost_local_worker_is_a_short_error():
    with LocalPool(2, patience=0) as pool, pytest.raises(NuddError, match="workers were lost"):
        run_tasks(os._exit, [1], key="", executor=pool)


@pytest.mark.parametrize(
    "given", [{"workers": 0}, {"workers": 10**6}, {"workers": 1.5}, {"workers": 2, "scheduler": ""}]
)
def test_bad_workers_are_refused(given):
    with pytest.raises(InputError, match="workers"), open_executor(**given):
        pass


def test_what_is_no_executor_is_refused():
    with pytest.raises(InputError, match="get_executor"):
        nudd_hw.emulate(SWEEP, executor=4)


@posix
@pytest.mark.parametrize("stop", ["Ctrl-C", "kill"])
def test_a_stopped_command_resumes(stop, nudd, tmp_path):
    ideal_spec(TWO_QUBITS, [1, 1, 1, 1], ["1 ns", "2 ns"], realizations=20).save(spec := tmp_path / "spec.toml")
    out, kept = tmp_path / "out.csv", tmp_path / "out.csv.checkpoint"
    command = [sys.executable, "-m", "nudd_hw", "emulate", spec, "--out", out, "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: kept.exists() and kept.read_text().count("\n") > 3)
        process.send_signal(signal.SIGINT if stop == "Ctrl-C" else signal.SIGKILL)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode != 0
    assert "Traceback" not in errors
    assert kept.exists()
    assert not out.exists()
    assert nudd("emulate", spec, "--out", out, "--workers", 1).code == 0
    assert out.read_text() == nudd_hw.emulate(spec).to_csv()
    assert not kept.exists()


@posix
def test_workers_do_not_outlive_a_killed_run(tmp_path):
    script = (
        "import sys; from ideal_support import announce_and_sleep as task; from nudd_hw.parallel.tasks import *\n"
        "with open_executor(2) as pool: run_tasks(task, [sys.argv[1]] * 3, key='', executor=pool)"
    )
    command = [sys.executable, "-c", script, tmp_path]
    with subprocess.Popen(command, cwd=ROOT / "tests", stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 3)
        process.kill()
        # The workers share this pipe, so it ends only when they do.
        assert process.communicate(timeout=30)[0] == b""


def test_a_dask_cluster_gives_the_serial_bytes_even_if_a_worker_is_killed(cluster, serial, nudd, tmp_path):
    SWEEP.save(tmp_path / "spec.toml")
    assert nudd("emulate", tmp_path / "spec.toml", "--scheduler", cluster.scheduler_address).out == serial
    victim = cluster.workers[0].pid

    def kill_halfway(done, total):
        if done == total // 2:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

    with open_executor(scheduler=cluster.scheduler_address) as executor:
        assert nudd_hw.emulate(SWEEP, executor=executor, progress=kill_halfway).to_csv() == serial
    wait_until(lambda: cluster.workers[0].pid != victim)


def test_a_dask_cluster_recommends_the_same_sequence(cluster, nudd, tmp_path):
    noise = tmp_path / "noise.toml"
    noise.write_text('[noise]\nspectra = [{ shape = "flat", cutoff = "20 kHz", rms = "30 kHz" }]\n', encoding="utf-8")
    spec = ROOT / "examples/memory.toml"
    command = ["recommend", spec, "--noise-from", noise, "--max-pulses", 4, "--effort", 0.1, "--json"]
    farmed = nudd(*command, "--scheduler", cluster.scheduler_address).json
    assert farmed["best"]["pulses"] <= 4
    assert farmed == nudd(*command, "--workers", 1).json


def test_a_missing_scheduler_is_a_short_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("nudd_hw.parallel.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(NuddError, match="no Dask scheduler answered"), open_executor(scheduler=address):
            pass
    for address in ("", "tcp://127.0.0.1:port"):
        with pytest.raises(InputError, match="not an address"), open_executor(scheduler=address):
            pass
