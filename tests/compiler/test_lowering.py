"""Operators that are no Pauli strings, as pulses."""

import itertools
import math
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from support import device

import nudd_hw
from nudd_hw import InputError, Spec
from nudd_hw.compiler.virtual_z import _played_layers
from nudd_hw.emulators.pulse.states import final_states
from nudd_hw.schedule.schedule import require_rotations
from nudd_hw.spec.spec import EmulateOptions
from nudd_hw.theory import pauli

X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def compiled(moos, orders, calibration, qubits=None, duration="20 us", **tables):
    sequence = {"moos": moos, "orders": orders, "duration": duration, "qubits": qubits}
    return nudd_hw.compile_spec(Spec(sequence=sequence, calibration=calibration, **tables))[0]


def free_intervals(orders):
    """The middle of each free interval as a share of T, with the index j_i - 1 of each layer."""
    for indices in itertools.product(*(range(n + 1) for n in orders)):
        time = 0.5
        for j, n in zip(indices, orders, strict=True):
            low, high = (math.sin(k * math.pi / (2 * n + 2)) ** 2 for k in (j, j + 1))
            time = low + time * (high - low)
        yield time, indices


def played_before(schedule, tick):
    unitaries = {name: np.eye(2) for name in schedule.qubits}
    for pulse in schedule.pulses:
        if pulse.start < tick:
            axis = Z if pulse.axis == "z" else math.cos(pulse.phase) * X + math.sin(pulse.phase) * Y
            turn = math.cos(pulse.angle / 2) * np.eye(2) - 1j * math.sin(pulse.angle / 2) * axis
            unitaries[pulse.qubit] = turn @ unitaries[pulse.qubit]
    return reduce(np.kron, unitaries.values())


def same_up_to_phase(a, b):
    return abs(abs(np.vdot(a, b)) - len(a)) < 1e-9


@given(
    st.sampled_from([["X", "Y"], ["Z"], ["Y", "Z"], ["XZ", "ZX"], ["XI", "ZI", "YY"], ["IY", "ZZ"]]),
    st.lists(st.integers(1, 3), min_size=3, max_size=3),
    st.integers(0, 1000),
    st.sampled_from([{"signs": "plus"}, {"signs": "alternate"}, {"signs": "plus", "pulse": "bb1"}]),
)
def test_turned_paulis_put_every_interval_in_its_frame(strings, orders, seed, options):
    orders, rng, count = orders[: len(strings)], np.random.default_rng(seed), len(strings[0])
    turns = [expm(1j * np.tensordot(rng.normal(size=3), [X, Y, Z], 1)) for _ in range(count)]
    turn, letters = reduce(np.kron, turns), {"I": np.eye(2), "X": X, "Y": Y, "Z": Z}
    moos = [turn @ reduce(np.kron, map(letters.get, string)) @ turn.conj().T for string in strings]
    schedule = compiled(moos, orders, device(*[20, 32][:count]), duration="2 ms", compile=options)
    for time, indices in free_intervals(orders):
        frame = reduce(np.matmul, map(np.linalg.matrix_power, moos, indices))
        assert same_up_to_phase(played_before(schedule, time * schedule.window[1]), frame)
    assert same_up_to_phase(played_before(schedule, math.inf), np.eye(2**count))


@given(st.permutations(["XI", "YI", "IZ", "IY"]), st.lists(st.integers(1, 3), min_size=2, max_size=4))
def test_without_its_z_pulses_a_sequence_is_nudd_on_the_layers_that_the_warning_uses(moos, orders):
    moos = moos[: len(orders)]
    schedule = compiled(moos, orders, device(2, 2), duration="1 ms", compile={"z": "virtual", "signs": "plus"})
    played = [pauli.matrix(layer) for layer in _played_layers(schedule.sequence.pauli_moos, tuple(orders))]
    for time, indices in list(free_intervals(orders))[::5]:
        frame = reduce(np.matmul, map(np.linalg.matrix_power, played, indices))
        assert same_up_to_phase(played_before(schedule, time * schedule.window[1]), frame)


def test_hadamard_is_two_pulses_and_an_axis_in_the_plane_is_one():
    plus = {"signs": "plus"}
    first = compiled(["H"], [2], device(20), compile=plus).pulses[:2]
    assert [x / math.pi for p in first for x in (p.angle, p.phase)] == pytest.approx([0.5, 0.5, 1, 0])
    pulses = compiled(["(X+Y)/sqrt(2)"], [2], device(20), compile=plus).pulses
    assert [p.phase for p in pulses] == pytest.approx([math.pi / 4] * 2)


def test_a_pauli_written_as_a_matrix_gives_the_pulses_of_the_string():
    matrices = compiled([[[0, 1], [1, 0]], "-Y"], [3, 2], device(20))
    assert matrices.pulses == compiled(["X", "Y"], [3, 2], device(20)).pulses


def test_emulated_hadamard_pulses_refocus_the_field_that_anticommutes():
    def loss(axis):
        spectrum = {"axis": axis, "rms": "20 kHz", "cutoff": "1 kHz"}
        spec = Spec(
            sequence={"moos": ["H"], "orders": [2], "duration": "20 us"},
            calibration=device(10),
            experiment={"states": ["+z"]},
            noise={"spectra": [spectrum]},
            emulate={"engine": "numpy"},
        )
        return 1 - nudd_hw.emulate(spec).rows[0].value

    assert loss("y") < 1e-4 and loss("x") > 1e-2


@pytest.mark.parametrize(("moos", "nature"), [("SWAP", "entangles its qubits"), ("swap(3,1,2)", "acts on 3 levels")])
def test_an_operator_with_no_pulses_is_refused_with_what_is_missing(moos, nature):
    with pytest.raises(InputError, match=f"{nature}, so it is no product.*does not define.*operators"):
        compiled([moos], [2], device(20, 20))


FLUX = {"shape": "square", "duration": "48 ns", "amplitude": -0.3, "line": "z"}
TOUCH_UP = {"shape": "gaussian", "duration": "16 ns", "amplitude": 0.1, "phase": "90 deg"}


def with_gate(operator="CZ", qubits=("q0", "q1"), steps=({"q0": FLUX}, {"q1": TOUCH_UP}), widths=(16, 32)):
    return {**device(*widths), "operators": [{"operator": operator, "qubits": qubits, "steps": steps}]}


@pytest.mark.parametrize("backend", ["emulator", {"dt": "1 ns", "alignment": 16, "granularity": 16}])
def test_defined_pulses_are_centred_and_in_step_on_both_qubits(backend):
    schedule = compiled(["CZ", "ZI"], [3, 1], with_gate(), backend=backend, experiment={"states": ["+x"]})
    defined = [[(p.start, p.length) for p in schedule.pulses if p.qubit == q and not p.angle] for q in ("q0", "q1")]
    assert defined[0] == defined[1] and [length for _, length in defined[0]] == [48, 16] * 8
    ideal = schedule.window[0] + 10_000 * math.sin(math.pi / 8) ** 2
    assert abs(defined[0][0][0] + 32 - ideal) <= schedule.profile.alignment
    flux = next(row for row in schedule.table if not row["angle"] and row["qubit"] == 0)
    assert schedule.waveforms[flux["waveform"]].axis == "z"
    assert schedule.waveforms[flux["waveform"]].envelope() == pytest.approx([-0.3] * 48)
    assert min(p.start for p in schedule.pulses if p.role == "measure") >= sum(defined[0][-1])
    assert "Nothing checks" in schedule.warnings[0]
    with pytest.raises(InputError, match="only single-qubit rotations"):
        require_rotations(schedule, "a circuit")


def test_a_definition_is_found_by_its_matrix_and_its_qubits():
    calibration = with_gate("CNOT", ("q2", "q0"), [{"q2": TOUCH_UP}], widths=(20, 20, 20))
    schedule = compiled(["(III + IIZ + XII - XIZ)/2"], [2], calibration)
    assert {pulse.qubit for pulse in schedule.pulses} == {"q0", "q2"}
    with pytest.raises(InputError, match="does not define"):
        compiled(["(III + ZII + IIX - ZIX)/2"], [2], calibration)


def test_four_levels_are_one_system_only_if_one_qubit_is_named():
    calibration = with_gate("swap(4,1,2)", ["q0"], [{"q0": TOUCH_UP}])
    assert compiled(["swap(4,1,2)"], [2], calibration, ["q0"]).qubits == ("q0",)
    with pytest.raises(InputError, match="entangles"):
        compiled(["swap(4,1,2)"], [2], calibration)


def test_detuned_pulses_swap_the_upper_levels_of_a_transmon():
    """Two quarter turns on the 1-2 transition add up only if their carrier is on resonance and stays in phase."""
    quarter = {
        "shape": "square",
        "duration": "400 ns",
        "amplitude": 0.5 / 20 / 2 / math.sqrt(2),
        "detuning": "-310 MHz",
    }
    quarter["amplitude"] /= np.sinc(0.31)
    calibration = device(20, anharmonicity="-310 MHz")
    calibration["operators"] = [{"operator": "swap(3,1,2)", "qubits": ["q0"], "steps": [{"q0": quarter}]}]
    calibration["qubits"]["q0"]["pi"] = {"shape": "square", "duration": "200 ns", "amplitude": 0.05}
    schedule = compiled(["swap(3,1,2)"], [2], calibration, duration="4.003 us", experiment={"states": ["-z"]})
    state = final_states(schedule, options=EmulateOptions(engine="numpy"))[0]
    assert state[2, 2].real > 0.98


def test_defined_pulses_survive_a_file(tmp_path):
    schedule = compiled(["CZ", "ZI"], [1, 2], with_gate())
    nudd_hw.save_schedules(schedule, tmp_path / "s.json")
    assert nudd_hw.load_schedules(tmp_path / "s.json") == [schedule]
    schedule.calibration.save(tmp_path / "c.toml")
    assert nudd_hw.load_calibration(tmp_path / "c.toml") == schedule.calibration


def test_samples_come_from_a_file_and_need_no_area(tmp_path):
    (tmp_path / "flux.txt").write_text("0.2\n0.2\n-0.2\n-0.2\n")
    step = {"q0": {"shape": "samples", "file": str(tmp_path / "flux.txt"), "duration": "4 ns", "line": "z"}}
    schedule = compiled(["CZ"], [2], with_gate(steps=[step]))
    assert schedule.waveforms[schedule.table["waveform"][0]].envelope() == pytest.approx([0.2, 0.2, -0.2, -0.2])


@pytest.mark.pulse
@pytest.mark.filterwarnings("ignore")
def test_defined_pulses_reach_qiskit():
    from qiskit import pulse

    schedule = compiled(["CZ"], [2], with_gate())
    plays = [(t, i) for t, i in nudd_hw.to_qiskit_pulse(schedule).instructions if isinstance(i, pulse.Play)]
    flux = [t for t, play in plays if isinstance(play.channel, pulse.ControlChannel)]
    assert flux == [5000 - 32, 15_000 - 32]


@pytest.mark.parametrize(
    ("calibration", "tables", "message"),
    [
        (with_gate(), {"compile": {"signs": "robust"}}, 'Use "plus"'),
        (with_gate(), {"compile": {"placement": "joint"}}, 'Use "nearest"'),
        (with_gate(), {"compile": {"z": "virtual"}}, 'Use "composite"'),
        (with_gate(), {"backend": {"dt": "1 ns", "kind": "circuit"}}, "a circuit cannot hold"),
        (with_gate(), {"backend": "keysight-33522b"}, r"Add qubits\.q0\.z"),
        (with_gate(), {"duration": "100 ns"}, "too short.*Use at least"),
        (with_gate(steps=[{"q0": {**FLUX, "duration": "4.5 ns"}}]), {}, r"steps\[0\].q0: .* 4.5 ticks"),
        (with_gate(steps=[{"q0": {**TOUCH_UP, "detuning": "0.6 GHz"}}]), {}, "beyond the 500 MHz"),
        (with_gate(steps=[{"q0": {"shape": "samples", "samples": [1.5], "duration": "1 ns"}}]), {}, "peaks at 1.5"),
        (with_gate(steps=[{"q0": {"shape": "samples", "samples": [1], "duration": "2 ns"}}]), {}, "do not fill"),
        (with_gate(steps=[{"q0": FLUX, "q1": TOUCH_UP}]), {}, "the same duration"),
        (with_gate(steps=[{"q0": {**FLUX, "phase": "1 rad"}}]), {}, "one real channel"),
        (with_gate(steps=[{"q7": FLUX}]), {}, "'q7' is not in qubits"),
        (with_gate(qubits=("q0", "q9"), steps=[{"q0": FLUX}]), {}, "no qubit 'q9'"),
        (with_gate("H"), {}, "acts on 2 levels"),
    ],
)
def test_definitions_that_cannot_be_played_are_refused(calibration, tables, message):
    with pytest.raises(InputError, match=message):
        compiled(["CZ"], [2], calibration, **tables)
