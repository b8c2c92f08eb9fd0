"""`run_controller` on a dummy cluster, on q1simulator, in LabOne Q's emulation mode and on a loopback stand-in."""

import json
import sys
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
import pytest
from controller_bench import BACKENDS, DRAG, QDD, SCOPE, SQUARE, assert_plays, bench, expand_steps, sweep
from streamer_stand_in import streamer_stand_in
from support import ROOT

from nudd_hw import InputError, NuddError, Spec, compile_spec, emulate, fit, run_controller
from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.reading import read_source
from nudd_hw.backends.controllers.qblox import cluster as cluster_module
from nudd_hw.backends.controllers.zurich.signals import offline_setup, zurich_layout

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QBLOX, ZURICH, STREAMER = (ROOT / f"examples/{name}.toml" for name in ("qblox", "zurich", "pulse-streamer"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reading(*names):
    chains = {name: {"threshold": 0.5, "intermediate_frequency": 5e7 * (k + 1)} for k, name in enumerate(names)}
    qubits = {name: {"pi": DRAG, "readout": {"amplitude": 0.1, "duration": "400 ns"}} for name in names}
    return {"qubits": qubits, "controller": {"reset_time": "1 us", "readout": chains}}


def test_arguments_of_the_wrong_kind_are_refused():
    Path("old.npz").write_text("measured")
    with pytest.raises(InputError, match="never replaced"):
        run_controller(QBLOX, object(), raw="old.npz")
    with pytest.raises(InputError, match=r"controller = '.*' is of the wrong kind. Give a qblox_instruments\.Cluster"):
        run_controller(QBLOX, "cluster")
    with pytest.raises(InputError, match="no real-time controller"):
        run_controller(ROOT / "examples/awg.toml", object())
    with pytest.raises(InputError, match="timeout"):
        run_controller(QBLOX, object(), timeout="long")


@pytest.fixture
def simulator():
    from q1simulator import Cluster

    cluster = Cluster("simulated", {2: "QCM", 4: "QRM"})
    cluster.config("max_render_time", 2000)
    yield cluster
    cluster.close()


@pytest.fixture(scope="module")
def dummy():
    from qblox_instruments import Cluster, ClusterType

    cluster = Cluster("rehearsal", dummy_cfg={2: ClusterType.CLUSTER_QCM, 4: ClusterType.CLUSTER_QRM})
    yield cluster
    cluster.close()


def answer_with(simulator, number, states):
    simulator.module4.sequencers[number].set_acquisition_mock_data([np.ravel(states).astype(float)], name="shots")


@pytest.mark.qblox
def test_a_decay_on_the_qrms_input_comes_back_as_its_t2(simulator):
    times, shots = np.linspace(4e-6, 60e-6, 10), 150
    excited = np.arange(shots)[:, None] < np.round(shots * (1 - np.exp(-times / 20e-6)) / 2)
    answer_with(simulator, 0, excited)
    sequence = {"moos": ["X"], "orders": [2], "duration": list(times)}
    table = run_controller(
        sweep("qblox-qcm", reading("q0"), sequence, states=["+x"]), simulator, shots=shots, raw="r.npz"
    )
    assert [row.value for row in table.rows] == pytest.approx(1 - excited.mean(axis=0))
    assert fit(table)["+x"].t2.value == pytest.approx(20e-6, rel=0.05)
    assert (table.origin["simulated"], table.origin["placeholder"]) == (True, "q1simulator")
    assert np.load("r.npz")["results"][0, 0].real == pytest.approx(excited.mean(axis=0))


@pytest.mark.qblox
def test_two_qubits_survive_together_shot_by_shot(simulator):
    answer_with(simulator, 0, [[1, 0], [1, 0], [0, 0], [0, 1]])
    answer_with(simulator, 1, [[1, 1], [1, 1], [0, 0], [0, 0]])
    schedules = sweep("qblox-qcm", reading("a", "b"), {**QDD, "moos": ["XX", "YY"]}, states=["+x", "+z"])
    values = {row.series: row.value for row in run_controller(schedules, simulator, shots=4).rows}
    assert values == {"+x": 0.5, "a +x": 0.5, "b +x": 0.5, "+z": 0.25, "a +z": 0.75, "b +z": 0.5}


@pytest.mark.qblox
def test_a_qubits_own_series_keeps_its_own_pulse_count_and_its_twin(simulator):
    sequence = {"moos": ["XI", "IX"], "orders": [2, 2], "cycles": [1, 2], "duration": "8 us"}
    experiment = {"states": ["+x"], "alternating": True, "shots": 2}
    spec = Spec(backend="qblox-qcm", calibration=reading("a", "b"), sequence=sequence, experiment=experiment)
    table = run_controller(spec, simulator)
    table.save("decay.csv")
    traces = {trace.series: trace for trace in read_source("decay.csv", ReadOptions()).traces}
    assert set(traces) == {row.series for row in table.rows}
    names = ("+x N=12 negated", "a +x N=12 negated", "b +x N=12 negated", "b +x N=6")
    seen = [(traces[name].pulses, traces[name].negated) for name in names]
    assert seen == [(12, True), (12, True), (4, True), (2, False)]


@pytest.mark.qblox
def test_a_dummy_cluster_gives_labelled_placeholders_and_only_the_raw_file(dummy):
    from qblox_instruments import DummyBinnedAcquisitionData

    dummy.module2.sequencer3.connect_out0("I")
    dummy.module2.sequencer0.gain_awg_path0(0.3)
    dummy.set_dummy_binned_acquisition_data(4, 0, "shots", [DummyBinnedAcquisitionData((1, 2), 0, 1000)] * 6)
    table = run_controller(QBLOX, dummy)
    assert {(row.value, row.flag) for row in table.rows} == {(1.0, "")}
    assert "placeholder results" in table.warnings[0] and "# simulated: True" in table.to_csv()
    assert [path.name for path in Path().iterdir()] == [table.origin["raw"]]
    assert json.loads(str(np.load(table.origin["raw"])["about"]))["placeholder"] == "a dummy Qblox Cluster"
    drive = dummy.module2.sequencer0
    assert (drive.nco_freq(), drive.connect_out1(), drive.gain_awg_path0()) == (100e6, "Q", 1.0)
    assert dummy.module2.sequencer3.connect_out0() == "off"


@pytest.mark.qblox
def test_without_a_threshold_no_row_is_fitted(simulator):
    spec = Spec(calibration="transmon", backend="qblox-qcm", sequence=QDD, experiment={"shots": 2})
    assert {row.flag for row in run_controller(spec, simulator).rows} == {"no readout threshold"}


@pytest.mark.qblox
def test_a_module_that_is_not_there_is_refused(dummy):
    with pytest.raises(InputError, match=r"slots \[2\]. Set controller.slots"):
        run_controller(sweep("qblox-qcm", bench(controller={"slots": [3]})), dummy)


@pytest.mark.qblox
@pytest.mark.parametrize(("fault", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError("lost"), NuddError)])
def test_a_fault_on_a_cluster_stops_its_outputs(dummy, monkeypatch, fault, raised):
    waits = cluster_module.wait_until

    def failing(finished, seconds, hint):
        if "trigger" in hint:
            assert dummy.module2.sequencer0.connect_out0() == "I" and dummy.ext_trigger_input_trigger_en.cache.get(
                False
            )
            raise fault
        waits(finished, seconds, hint)

    monkeypatch.setattr(cluster_module, "wait_until", failing)
    with pytest.raises(raised, match="The outputs are stopped"):
        run_controller(sweep("qblox-qcm", bench(controller={"wait_for_trigger": True})), dummy)
    drive, marker = dummy.module2.sequencer0, dummy.module2.sequencer5
    assert (drive.connect_out0(), drive.connect_out1(), drive.sync_en()) == ("off", "off", False)
    assert (
        "set_mrk 0" in marker.sequence.cache.get()["program"]
        and "set_mrk 1" not in marker.sequence.cache.get()["program"]
    )


@pytest.mark.qblox
def test_an_error_of_a_sequencer_fails_the_run_but_keeps_the_raw_results(simulator, monkeypatch):
    play = cluster_module.play
    monkeypatch.setattr(cluster_module, "play", lambda *given: (*play(*given), "an underflow"))
    with pytest.raises(NuddError, match=r"an underflow.*kept\.npz"):
        run_controller(QBLOX, simulator, shots=1, raw="kept.npz")
    assert not np.isnan(np.load("kept.npz")["results"]).any()


@pytest.mark.qblox
def test_raw_results_that_cannot_be_written_go_elsewhere(simulator, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    Path("plain").write_text("no folder")
    with pytest.warns(UserWarning, match="raw results are in"):
        table = run_controller(QBLOX, simulator, shots=1, raw="plain/raw.npz")
    assert np.load(table.origin["raw"])["results"].shape == (1, 1, 6)


def emulated_session(schedules):
    from laboneq.simple import Session

    session = Session(offline_setup(zurich_layout(schedules, None)), configure_logging=False)
    session.connect(do_emulation=True)
    return session


@pytest.mark.zurich
def test_an_emulated_shfqc_gives_labelled_placeholders():
    session = emulated_session(compile_spec(ZURICH))
    table = run_controller(ZURICH, session, shots=5, raw="raw.npz")
    assert [row.series for row in table.rows] == ["+x", "+z"] * 3
    assert table.origin["simulated"] and "placeholder results from LabOne Q" in table.warnings[0]
    assert np.load("raw.npz")["results"].shape == (1, 5, 6)
    session.disconnect()


@pytest.mark.parametrize("backend", [BACKENDS[0], BACKENDS[3]])
def test_a_table_has_the_series_and_sequences_of_the_emulators_and_displays_itself(backend, request):
    spec = Spec(
        backend=backend,
        calibration=reading("q0"),
        sequence={"family": "xy8", "cycles": [1, 2], "duration": ["4 us", "8 us"]},
        experiment={"states": ["+x"], "alternating": True, "shots": 2},
    )
    if backend == "qblox-qcm":
        controller = request.getfixturevalue("simulator")
    else:
        controller = emulated_session(compile_spec(spec))
        request.addfinalizer(controller.disconnect)
    measured, emulated = run_controller(spec, controller), emulate(spec)
    assert [(row.series, row.time) for row in measured.rows] == [(row.series, row.time) for row in emulated.rows]
    assert measured.sequences == emulated.sequences and measured.sequences["+x N=16 negated"]["pulses"] == 16
    assert "Nothing was measured" in measured._repr_html_() and "placeholder" in repr(measured)


@pytest.mark.zurich
def test_an_shfqcs_results_are_turned_and_thresholded_shot_by_shot(monkeypatch):
    session = emulated_session(compile_spec(ZURICH))
    run = session.run

    def with_data(compiled):
        results = run(compiled)
        data = results.acquired_results["q0"].data
        assert data.shape == (4, 6)
        # Only after the turn by 30 degrees is this above the threshold of 1.5.
        data[:] = np.where(np.arange(4)[:, None] < [0, 1, 2, 3, 4, 0], 1.6 * np.exp(-1j * np.pi / 6), 0)
        return results

    monkeypatch.setattr(session, "run", with_data)
    assert [row.value for row in run_controller(ZURICH, session, shots=4).rows] == [1, 0.75, 0.5, 0.25, 0, 1]
    session.disconnect()


@pytest.mark.zurich
@pytest.mark.parametrize("backend", ["zurich-hdawg", "zurich-shfsg"])
def test_a_generator_runs_with_no_table_and_is_stopped_on_ctrl_c(backend, monkeypatch):
    schedules = sweep(backend, states=["+x"])
    session = emulated_session(schedules)
    assert run_controller(schedules, session, shots=3) is None and not list(Path().iterdir())
    # An emulated session has no sequencers to stop, so a mock takes the place of a real one's.
    connected = MagicMock(device_setup=session.device_setup, disable_outputs=MagicMock(wraps=session.disable_outputs))
    connected.connection_state.emulated, connected.run.side_effect = False, KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt, match="The outputs are stopped"):
        run_controller(schedules, connected)
    device = connected.devices["instrument"]
    connected.disable_outputs.assert_called_once()
    (device.awgs[0] if backend == "zurich-hdawg" else device.sgchannels[0].awg).enable.assert_called_with(0)
    session.disconnect()


@pytest.mark.zurich
def test_a_set_up_that_does_not_fit_the_schedules_is_refused():
    session = emulated_session(sweep("zurich-shfsg", {"qubits": {"q0": {"pi": DRAG}}}))
    with pytest.raises(InputError, match="no logical signal markers/scope"):
        run_controller(sweep("zurich-shfsg"), session)
    with pytest.raises(InputError, match=r"for an HDAWG at 2\.4 GS/s"):
        run_controller(sweep("zurich-hdawg"), session)
    session.disconnect()
    with pytest.raises(InputError, match="not connected"):
        run_controller(sweep("zurich-shfsg"), session)


@pytest.fixture
def streamer(monkeypatch):
    """The maker's client on our stand-in. It searches the network only for a serial number, never for an address."""
    from pulsestreamer import PulseStreamer

    search = sys.modules["pulsestreamer.findPulseStreamers"]
    monkeypatch.setattr(search, "findPulseStreamers", lambda *_: pytest.fail("the client searched the network"))
    monkeypatch.setenv("no_proxy", "*")
    with streamer_stand_in() as state:
        yield PulseStreamer(state.address), state


@pytest.mark.pulse_streamer
def test_the_nv_example_reaches_a_streamer_through_its_makers_client(streamer):
    client, state = streamer
    assert run_controller(STREAMER, client) is None
    (stream,) = state.streams
    assert (stream["runs"], stream["final"]) == (100_000, (0, 0, 0))
    schedules = compile_spec(STREAMER)
    assert_plays(expand_steps(schedules, stream["steps"]), schedules)
    assert [name for name, _ in state.calls[-5:]] == ["constant", "setTrigger", "stream", "hasFinished", "getUnderflow"]


@pytest.mark.pulse_streamer
@pytest.mark.parametrize(
    ("answer", "message"), [({"hasFinished": 0}, "has not ended"), ({"getUnderflow": 1}, "too fast")]
)
def test_a_streamer_that_fails_is_left_at_its_idle_levels(streamer, answer, message):
    client, state = streamer
    state.answers |= answer
    calibration = bench(SQUARE, markers={"scope": {**SCOPE, "invert": True}}, controller={"wait_for_trigger": True})
    with pytest.raises(NuddError, match=f"{message}.*The outputs are stopped"):
        run_controller(sweep("pulse-streamer", calibration), client, timeout=0)
    assert ("setTrigger", [2, 1]) in state.calls
    assert state.calls[-1] == ("constant", [[0, 0b10, 0, 0]])
