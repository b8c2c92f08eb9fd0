import math

import numpy as np
import pytest
from robust_support import compiled, flat_z_error, mean_infidelity
from support import device, make_spec

import nudd_hw
from nudd_hw import InputError, compile_spec

SAMPLES = {"shape": "samples", "duration": "8 ns", "samples": [0.1, 0.5, 0.9, 1, 1, 0.9, 0.5, 0.1]}
DRAG = {"shape": "drag", "duration": "24 ns", "amplitude": 0.5, "beta": "4 ns"}


def test_scorpse_parts():
    first = compiled("X", [2], 1e-5, 24, pulse="scorpse").pulses[:3]
    assert [round(math.degrees(pulse.angle * math.cos(pulse.phase))) for pulse in first] == [-60, 300, -60]
    assert [(pulse.start, pulse.length) for pulse in first] == [(2472, 8), (2480, 40), (2520, 8)]


@pytest.mark.parametrize("pulse", ["scorpse", "corpse", "bb1", "knill"])
@pytest.mark.parametrize("pi", [{"shape": "square", "duration": "13 ns", "amplitude": 0.6}, DRAG, SAMPLES])
@pytest.mark.parametrize("grid", [{}, {"alignment": 4, "granularity": 2, "min_length": 8}])
def test_areas_are_exact_and_within_the_limit(pulse, pi, grid):
    spec = make_spec(["X"], [2], calibration={"qubits": {"q0": {"pi": pi}}}, backend={"dt": 1e-9, **grid})
    [plain] = compile_spec(spec)[0].waveforms
    tight = {"qubits": {"q0": {"pi": pi, "max_amplitude": plain.peak}}}
    [schedule] = compile_spec(spec.replace(calibration=tight, compile={"pulse": pulse}))
    for waveform in schedule.waveforms:
        assert waveform.envelope().real.sum() / plain.area == pytest.approx(waveform.angle / math.pi, rel=1e-12)
        assert abs(waveform.envelope()).max() <= plain.peak + 1e-12
    parts = schedule.table[: len(schedule.table) // 2]
    assert (parts["start"][1:] == (parts["start"] + parts["length"])[:-1]).all()


@pytest.mark.parametrize("width", [12, 20, 29])
def test_scorpse_refocuses_at_any_width(width):
    """With opposite signs, the tilts of two plain pulses add."""
    plain, scorpse = (compiled("X", [2], 1e-5, width, signs="alternate", pulse=name) for name in ("plain", "scorpse"))
    assert flat_z_error(plain, 1) == pytest.approx((4 * width / math.pi) ** 2, rel=1e-3)
    assert flat_z_error(scorpse, 1) < 1e-6


@pytest.mark.parametrize("shape", ["gaussian", "cosine"])
def test_shaped_scorpse_refocuses_too(shape):
    spec = make_spec(["X"], [2], calibration=device(32, shape=shape))
    plain, scorpse = (
        nudd_hw.filter_functions(compile_spec(spec.replace(compile={"signs": "alternate", "pulse": name}))[0], [0])["Z"]
        for name in ("plain", "scorpse")
    )
    assert scorpse < plain / 1000


@pytest.mark.parametrize(("pulse", "power"), [("plain", 2), ("bb1", 6)])
def test_bb1_cancels_wrong_angles(pulse, power):
    schedule = compiled("X", [2], 1e-5, pulse=pulse)
    small, large = (mean_infidelity(schedule, [error], [0]) for error in (0.01, 0.02))
    assert math.log2(large / small) == pytest.approx(power, abs=0.05)


def test_bb1_on_a_circuit_is_five_calibrated_pulses():
    spec = make_spec(["X"], [2], backend={"kind": "circuit", "dt": 1e-9}, compile={"pulse": "bb1"})
    [schedule] = compile_spec(spec)
    assert [(pulse.length, pulse.angle) for pulse in schedule.pulses] == [(20, math.pi)] * 10
    assert mean_infidelity(schedule, [0.02], [0]) < 1e-8


def test_own_composite_from_a_file(tmp_path):
    path = tmp_path / "spec.toml"
    path.write_text(
        'calibration = "nv-centre"\n[sequence]\nmoos = ["X", "Y"]\norders = [1, 2]\nduration = "20 us"\n[compile]\n'
        'pulse = [{ angle = "90 deg" }, { angle = "180 deg", phase = "90 deg" }, { angle = "90 deg" }]\n'
        'signs = "plus"\n'
    )
    first = compile_spec(path)[0].pulses[:3]
    assert [pulse.length for pulse in first] == [20, 40, 20]
    # 90x 180y 90x turns about Y, so its phases are turned until it stands for X.
    assert np.cos([pulse.phase for pulse in first]) ** 2 == pytest.approx([0, 1, 0])
    spec = nudd_hw.load_spec(path)
    spec.save(path)
    assert nudd_hw.load_spec(path) == spec


@pytest.mark.parametrize(
    ("passes", "message"),
    [
        ({"pulse": [{"angle": "170 deg"}]}, "miss a turn by 180 degrees .* by 10 degrees"),
        ({"pulse": [{"angle": "180 deg"}, {"angle": 0}]}, "almost no angle"),
        ({"pulse": []}, "is empty"),
        ({"pulse": "scorps"}, "scorpse"),
        ({"flip_error": 2}, "flip_error"),
        ({"band": 0}, "above zero"),
        ({"detuning": "-1 kHz"}, "detuning"),
    ],
)
def test_bad_options(passes, message):
    with pytest.raises(InputError, match=message):
        make_spec(compile=passes)
