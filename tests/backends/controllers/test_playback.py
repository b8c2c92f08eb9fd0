"""What the makers' assemblers and simulators play, against the schedules."""

import math
from dataclasses import replace

import numpy as np
import pytest
from controller_bench import (
    BACKENDS,
    DRAG,
    QDD,
    SCOPE,
    SQUARE,
    ZURICH,
    assert_plays,
    bench,
    one_sample_late,
    record,
    simulate_zurich,
    sweep,
    with_gaps,
)

from nudd_hw import to_laboneq

pytestmark = pytest.mark.filterwarnings("ignore:the analog outputs change")
each_backend = pytest.mark.parametrize("backend", BACKENDS)
ANY_TICK = [case for case in BACKENDS if case.values != ("pulse-streamer",)]
SWITCHES = [{"phase": f"{90 * k} deg", "channel": 4 + k} for k in range(4)]


def random_sweep(backend, seed):
    """Seeds take turns at one qubit with composite pulses, one with a Z line, and two qubits."""
    random = np.random.default_rng(seed)
    streamer = backend == "pulse-streamer"

    def qubit():
        shape = [DRAG, SQUARE, {**SQUARE, "shape": "cosine"}][random.integers(3)]
        width = 40 * int(random.integers(1, 3))
        return {
            "pi": {**shape, "duration": f"{width} ns", "amplitude": random.uniform(0.3, 0.7)},
            "intermediate_frequency": int(
                random.choice([-1, 1]) * random.integers(5, 40 if streamer else 300) * 1.001e6
            ),
            "conjugate": bool(random.integers(2)),
            "delay": f"{40 * int(random.integers(-2, 3))} ns",
        }

    orders = [int(order) for order in random.integers(1, 4, 2)]
    sequence = {"moos": ["X", "Y"], "orders": orders, "duration": sorted(random.uniform(15e-6, 25e-6, 2))}
    first, others, options = qubit(), {}, {"signs": "alternate"}
    if seed % 3 == 0:
        options["pulse"] = ["bb1", "knill", "corpse"][seed // 3 % 3]
    elif seed % 3 == 1:
        sequence["moos"], options["z"] = ["X", "Z"], "calibrated"
        first |= {"z": {**SQUARE, "amplitude": 0.25}, **({"channels": [1], "z_channel": 2} if streamer else {})}
    else:
        sequence["moos"] = ["XI", "YX"]
        first |= {"channels": [1]} if streamer else {}
        others = {"q1": qubit() | ({"channels": [2]} if streamer else {})}
    return sweep(backend, bench(**first, qubits=others), sequence, states=["+x", "+z"], **options)


@each_backend
@pytest.mark.parametrize("seed", range(6))
def test_random_sweeps_play_as_scheduled_and_one_sample_late_does_not(backend, seed, tmp_path):
    schedules = random_sweep(backend, seed)
    recording = record(schedules, tmp_path, shots=2)
    assert_plays(recording, schedules, shots=2)
    with pytest.raises(AssertionError):
        assert_plays(recording, one_sample_late(schedules), shots=2)


@each_backend
def test_drag_has_the_sign_of_the_conventions(backend, tmp_path):
    """With beta below zero, g (1 + i beta t / sigma^2) has a positive Q part before its centre."""
    schedules = with_gaps(backend, bench(), [400], phases=[0.0, math.pi / 2])
    recording = record(schedules, tmp_path)
    about_x, about_y = (
        recording.analog["q0", "xy"][recording.origins[0] + pulse.start :][: pulse.length]
        for pulse in schedules[0].pulses
    )
    t = (np.arange(len(about_x)) + 0.5) * schedules[0].dt - 20e-9
    gaussian = np.exp(-0.5 * (t / 10e-9) ** 2)
    assert np.corrcoef(about_x.imag, -t * gaussian)[0, 1] > 0.85
    assert np.corrcoef(about_x.real, gaussian)[0, 1] > 0.9
    assert about_y == pytest.approx(1j * about_x, abs=3e-4)


@pytest.mark.parametrize("backend", ANY_TICK)
@pytest.mark.parametrize("pi", [DRAG, {**SQUARE, "duration": "1 us"}], ids=["stored", "held"])
def test_pulses_may_follow_each_other_at_any_distance(backend, pi, tmp_path):
    schedules = with_gaps(backend, bench(pi, intermediate_frequency="100.1 MHz"), [0, 1, 2, 3, 5, 0, 0, 17, 33])
    assert_plays(record(schedules, tmp_path), schedules)


@pytest.mark.qblox
def test_qblox_sets_phases_in_its_oscillator_when_their_samples_do_not_fit(tmp_path):
    long = {**DRAG, "duration": "5 us", "sigma": "1 us"}
    calibration = bench(long, intermediate_frequency="100.1 MHz", conjugate=True, delay="3 ns")
    schedules = with_gaps("qblox-qcm", calibration, [0, 1, 7, 300], phases=[0.3, 1.1, 2.5, 4.0, 5.9])
    assert_plays(record(schedules, tmp_path), schedules)


@each_backend
def test_gates_are_on_their_samples(backend, tmp_path):
    markers = {
        "switch": {"kind": "blanking", "channel": 2, "before": "10 ns", "after": "5 ns"},
        "laser": {"kind": "laser", "channel": 3, "duration": "3 us", "before": "1 us", "delay": "-405 ns"},
        "signal": {"kind": "readout", "channel": 4, "after": "100 ns", "duration": "300 ns"},
        "reference": {"kind": "readout", "channel": 4, "after": "2.5 us", "duration": "300 ns"},
    }
    calibration = bench(markers=markers, readout={"duration": "3 us"})
    schedules = sweep(backend, calibration, {**QDD, "duration": ["4 us", "9 us"]}, states=["+x"])
    recording = record(schedules, tmp_path)
    assert_plays(recording, schedules)
    wanted = {"switch": [], "laser": [], "signal": []}
    for origin, schedule in zip(recording.origins, schedules, strict=True):
        ns, end = 1e-9 / schedule.dt, origin + schedule.length
        for pulse in schedule.pulses:
            wanted["switch"] += [origin + pulse.start - 10 * ns, origin + pulse.start + pulse.length + 5 * ns]
        wanted["laser"] += [origin - 4405 * ns, origin - 1405 * ns, end - 405 * ns, end + 2595 * ns]
        wanted["signal"] += [end + time * ns for time in (100, 400, 2500, 2800)]
    for name, edges in wanted.items():
        assert recording.edges(name).tolist() == np.round(edges).tolist(), name


@pytest.mark.zurich
@pytest.mark.parametrize(("z_channel", "marker"), [(5, 2), (6, 1)])
def test_an_hdawg_marker_may_share_a_pair_with_a_z_line(z_channel, marker, tmp_path):
    calibration = bench(
        z=SQUARE, z_channel=z_channel, markers={"scope": {**SCOPE, "channel": marker, "duration": "2 us"}}
    )
    schedules = sweep("zurich-hdawg", calibration, {**QDD, "moos": ["Z", "X"]}, z="calibrated")
    assert_plays(record(schedules, tmp_path), schedules)


@pytest.mark.parametrize("backend", [BACKENDS[0], BACKENDS[3]])
def test_the_readout_follows_each_schedule_and_is_acquired(backend, tmp_path):
    chain = {"q0": {"intermediate_frequency": "50 MHz", "time_of_flight": "200 ns"}}
    calibration = bench(readout={"duration": "800 ns", "amplitude": 0.2}, controller={"readout": chain})
    schedules = sweep(backend, calibration, {**QDD, "duration": ["4 us", "5.001 us"]}, states=["+x"])
    recording = record(schedules, tmp_path, shots=3)
    played, dt = recording.analog["q0", "readout"], schedules[0].dt
    starts, ends = np.flatnonzero(np.diff(np.abs(played) > 0.1, prepend=False)).reshape(-1, 2).T
    waits = (starts - recording.origins - [schedule.length for schedule in schedules * 3]) * dt
    assert ((waits >= 0) & (waits < 8e-9)).all()
    assert (ends - starts) * dt == pytest.approx([800e-9] * 6)
    pulse = played[starts[0] : ends[0]]
    assert pulse == pytest.approx(
        pulse[0] / abs(pulse[0]) * 0.2 * np.exp(2j * np.pi * 50e6 * dt * np.arange(len(pulse))), abs=3e-4
    )
    if backend == "qblox-qcm":
        assert recording.details["q0"] == [(start + 200, k % 2) for k, start in enumerate(starts)]
    else:
        # The time of flight is the port's delay, which the simulator does not show.
        assert recording.details["q0"].tolist() == starts.tolist()


def assert_switched(recording, schedules):
    wanted = np.zeros(len(recording.details["masks"]), int)
    for origin, schedule in zip(recording.origins, schedules, strict=True):
        for pulse in schedule.pulses:
            wanted[origin + pulse.start :][: pulse.length] = 1 << round(pulse.phase / (math.pi / 2))
    assert np.array_equal(recording.details["masks"] >> 4, wanted)
    assert not recording.details["volts"].any()


@pytest.mark.pulse_streamer
def test_phase_switches_play_each_pulse_on_its_nanosecond(tmp_path):
    pi, half = ({**SQUARE, "duration": time} for time in ("42 ns", "21 ns"))
    calibration = bench(pi, half_pi=half, controller={"phase_switches": SWITCHES})
    schedules = sweep("pulse-streamer-digital", calibration, {**QDD, "duration": [3.001e-6, 7e-6]}, states=["+x", "-y"])
    recording = record(schedules, tmp_path)
    assert_switched(recording, schedules)
    with pytest.raises(AssertionError):
        assert_switched(recording, one_sample_late(schedules))


# The rest are the inputs on which users of other tools have reported wrong output.


@each_backend
def test_an_echo_with_101_ns_of_free_time(backend, tmp_path):
    schedules = sweep(backend, bench(), {"moos": ["X"], "orders": [1], "duration": "141 ns"}, states=["+x"])
    assert_plays(record(schedules, tmp_path), schedules)


@each_backend
def test_xy8_with_100_ns_spacing_gains_no_gaps_between_cycles(backend, tmp_path):
    schedules = sweep(backend, bench(), {"family": "xy8", "cycles": 4, "duration": "3.2 us"}, states=["+x"])
    assert_plays(record(schedules, tmp_path, shots=2), schedules, shots=2)


def long_pulses_on_3_mhz(backend, frequency="3 MHz"):
    calibration = bench({**SQUARE, "duration": "2 us"}, half_pi={**SQUARE, "duration": "1 us"})
    calibration["qubits"]["q0"]["intermediate_frequency"] = frequency
    (base,) = sweep(backend, calibration, {"moos": ["X"], "orders": [2], "duration": "20 us"}, states=["+x"])
    table, microsecond = base.table[:2].copy(), round(1e-6 / base.dt)
    table["start"], table["phase"] = [0, 3 * microsecond], [0, math.pi / 2]
    assert table["length"].tolist() == [microsecond, 2 * microsecond]
    return [replace(base, table=table, window=(microsecond, 5 * microsecond), length=5 * microsecond)]


@each_backend
def test_the_carrier_runs_on_between_pulses(backend, tmp_path):
    schedules = long_pulses_on_3_mhz(backend)
    recording = record(schedules, tmp_path)
    assert_plays(recording, schedules)
    if backend in ZURICH:
        oscillator = recording.details["compiled"].experiment.signals["q0_drive"].calibration.oscillator
        assert (oscillator.frequency, oscillator.modulation_type.name) == (3e6, "HARDWARE")


@pytest.mark.zurich
@pytest.mark.parametrize("backend", ZURICH)
def test_zurich_samples_turn_the_same_way_as_its_carrier(backend, tmp_path):
    """The simulator leaves out a hardware oscillator, so this set-up has one in software, which we leave alone."""
    from laboneq.simple import ModulationType, Oscillator

    plain = with_gaps(backend, bench(), [300, 1001, 17])
    setup = record(plain, tmp_path).details["compiled"].device_setup
    setup.logical_signal_by_uid("q0/drive").oscillator = Oscillator("own", 3e6, ModulationType.SOFTWARE)
    recording = simulate_zurich(plain, to_laboneq(plain, setup), setup)
    recording.has_carrier = True
    recording.analog["q0", "xy"] *= np.exp(-2j * np.pi * 3e6 * recording.origins[0] * plain[0].dt)
    assert_plays(recording, with_gaps(backend, bench(intermediate_frequency="3 MHz"), [300, 1001, 17]))


@each_backend
def test_gaps_around_65_us(backend, tmp_path):
    rate = {"zurich-hdawg": 2400, "zurich-shfsg": 2000, "zurich-shfqc": 2000}.get(backend, 1000)
    schedules = with_gaps(backend, bench(intermediate_frequency="10.1 MHz"), [60 * rate, 66 * rate, 132 * rate])
    assert_plays(record(schedules, tmp_path), schedules)


AWKWARD_GAPS = [*range(65_532, 65_540), *range(131_064, 131_075)]


@pytest.mark.parametrize("backend", ANY_TICK)
def test_gaps_that_split_into_waits_with_a_small_remainder(backend, tmp_path):
    schedules = with_gaps(backend, bench(), AWKWARD_GAPS)
    assert_plays(record(schedules, tmp_path), schedules)


@pytest.mark.pulse_streamer
def test_the_same_gaps_on_phase_switches(tmp_path):
    calibration = bench(SQUARE, controller={"phase_switches": SWITCHES})
    schedules = with_gaps("pulse-streamer-digital", calibration, AWKWARD_GAPS)
    assert_switched(record(schedules, tmp_path), schedules)


@each_backend
def test_800_pulses_at_four_phases_keep_the_tables_small(backend, tmp_path):
    schedules = with_gaps(backend, bench(intermediate_frequency="10.1 MHz"), [160] * 799)
    recording = record(schedules, tmp_path)
    assert_plays(recording, schedules)
    if backend in ZURICH:
        artifacts = recording.details["compiled"].scheduled_experiment.artifacts
        assert max(len(table["ct"]["table"]) for table in artifacts.command_tables) < 20
        assert max(source["text"].count("\n") for source in artifacts.src) < 200
    if backend == "qblox-qcm":
        assert (tmp_path / "qblox-q0.json").read_text().count("play ") < 20
