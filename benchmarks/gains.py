"""What the passes gain, as the error with nearest ticks, plain pulses and all signs plus over the error with them.

First order: the mean of Z's filter function over a flat band, for 90 seeded cases of UDD 8 to 16,
cutoff x T from 2 to 6 rad, square pulses of 12 to 30 ticks and windows of 10,000 to 30,000 ticks.
Wrong angles: the gate infidelity from a product of rotations, with 40 ns pulses and T = 20 us. The signs are chosen
against angles off by up to 2% and detunings up to 50 kHz. "On their own range" is the mean over a grid in that range,
which shows only that the search works. The fair figure is the next: against XY8 and UR with as many pulses, played as
defined, as the mean over 100 random errors within 3% and 100 kHz. With T1 and T2, it is the emulator's loss
over 6 of those errors.
What is left: the emulator's loss of survival, as a mean over +x, +y and +z, with 20 ns pulses. That
includes the pulses that prepare and measure, and all orders of the noise. All of it is simulated.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

import nudd_hw
from benchmarks.filters import square_spec
from benchmarks.harness import Figure, on_all_cores

_BAND_ALONE = {"flip_error": 0, "detuning": 0}
_SEQUENCES = {
    "UDD-8": (["X"], [8], 20e-6),
    "QDD(4,4)": (["X", "Y"], [4, 4], 20e-6),
    "NUDD(2,2,2,2) on two qubits": (["IX", "IY", "XI", "YI"], [2, 2, 2, 2], 50e-6),
}
# Each has a multiple of 8 pulses, so that XY8 and UR can have as many.
_WITH_EQUAL_RIVALS = {"UDD-8": (["X"], [8]), "UDD-16": (["X"], [16]), "QDD(4,4)": (["X", "Y"], [4, 4])}
_UNSEEN_FLIP_ERROR, _UNSEEN_DETUNING, _UNSEEN_ERRORS, _EMULATED_ERRORS = 0.03, 100e3, 100, 6


def _band_error(spec: nudd_hw.Spec, cutoff: float) -> float:
    filters = nudd_hw.filter_functions(nudd_hw.compile_spec(spec)[0], [0], ["Z"])
    return filters.predicted_error({"cutoff": cutoff, "rms": 1})


def _first_order() -> Iterator[Figure]:
    random = np.random.default_rng(1)
    gains: dict[str, list[float]] = {"plain": [], "scorpse": [], "default": []}
    orders = np.repeat(np.arange(8, 17), 10)
    for order in orders.tolist():
        duration, width = int(random.integers(10_000, 30_001)) * 1e-9, int(random.integers(12, 31)) * 1e-9
        cutoff = random.uniform(2, 6) / math.tau / duration
        before = _band_error(square_spec(["X"], [order], duration, width, signs="plus"), cutoff)
        for name, values in gains.items():
            passes = {} if name == "default" else {"pulse": name, **_BAND_ALONE}
            spec = square_spec(["X"], [order], duration, width, placement="joint", band=cutoff, **passes)
            values.append(before / _band_error(spec, cutoff))
    for name, target in (("plain", 100), ("scorpse", 10_000)):
        low, median, high = np.percentile(gains[name], [0, 50, 100])
        case = f"First-order gain of signs and joint placement for the band alone, {name} pulses"
        yield Figure(
            case, f"median {median:,.0f} (from {low:,.0f} to {high:,.0f})", f"{target:,}", bool(median >= target)
        )
    balanced = np.isin(orders % 4, (0, 3))
    both, conflict = (np.median(np.array(gains["default"])[chosen]) for chosen in (balanced, ~balanced))
    yield Figure(
        "The same with plain pulses and the default flip_error and detuning",
        f"median {both:,.0f} for orders 8, 11, 12, 15, 16, and {conflict:.2f} for 9, 10, 13, 14",
    )


def _loss(spec: nudd_hw.Spec, schedules: list[nudd_hw.Schedule], noise: dict, realizations: int = 1) -> float:
    emulation = spec.replace(noise=noise, emulate={"engine": "numpy", "realizations": realizations})
    return float(np.mean([1 - row.value for row in nudd_hw.emulate(schedules, noise_from=emulation).rows]))


def _with_states(spec: nudd_hw.Spec) -> list[nudd_hw.Schedule]:
    return nudd_hw.compile_spec(spec.replace(experiment={}))


def _wrong_angles() -> Iterator[Figure]:
    cases = list(product((-0.02, 0, 0.02), np.linspace(-5e4, 5e4, 5).tolist()))
    for name, moos, orders in (("UDD-8", ["X"], [8]), ("UDD-20", ["X"], [20]), ("QDD(4,4)", ["X", "Y"], [4, 4])):
        errors = []
        for signs in ("plus", "alternate", "robust"):
            spec = square_spec(moos, orders, 20e-6, 40e-9, signs=signs)
            [schedule] = nudd_hw.compile_spec(spec)
            errors.append(np.mean([_gate_infidelity(schedule, *case) for case in cases]))
        plus, alternate, robust = errors
        yield Figure(
            f"Robust signs against all plus, on their own range of errors, {name}",
            f"{plus / robust:,.0f} times less than plus ({plus:.1e}; alternate {alternate:.1e}; robust {robust:.1e})",
            "500 times, and no worse than alternate",
            bool(plus >= 500 * robust and robust <= alternate),
        )


def _against_xy8_and_ur() -> Iterator[Figure]:
    limits = np.array([_UNSEEN_FLIP_ERROR, _UNSEEN_DETUNING])
    errors = np.random.default_rng(2).uniform(-limits, limits, (_UNSEEN_ERRORS, 2)).tolist()
    for name, (moos, orders) in _WITH_EQUAL_RIVALS.items():
        robust = square_spec(moos, orders, 20e-6, 40e-9)
        pulses = len(nudd_hw.compile_spec(robust)[0].pulses)
        specs = {
            "robust": robust,
            "all plus": robust.replace(compile={"signs": "plus"}),
            "XY8": robust.replace(sequence={"family": "xy8", "cycles": pulses // 8, "duration": 20e-6}),
            "UR": robust.replace(sequence={"family": "ur", "order": pulses, "duration": 20e-6}),
        }
        alone, relaxing = {}, {}
        for label, spec in specs.items():
            [schedule], prepared = nudd_hw.compile_spec(spec), _with_states(spec)
            assert len(schedule.pulses) == pulses
            alone[label] = np.mean([_gate_infidelity(schedule, *error) for error in errors])
            noises = ({"flip_error": flip, "detuning": detuning} for flip, detuning in errors[:_EMULATED_ERRORS])
            relaxing[label] = np.mean([_loss(spec, prepared, {**each, "t1": 100e-6, "t2": 100e-6}) for each in noises])
        yield Figure(
            f"Loss of {name} with robust signs, on errors that they were not tuned for, {pulses} pulses each",
            f"{_against_others(alone)}. With T1 = T2 = 100 us: {_against_others(relaxing)}",
        )


def _against_others(losses: dict[str, float]) -> str:
    robust = losses["robust"]

    def against(label: str) -> str:
        ratio = max(losses[label] / robust, robust / losses[label])
        if ratio < 1.005:
            return f"the same as {label}"
        # UR's loss is so far down that its size says nothing about a real pulse.
        times = "over a million" if ratio > 1e6 else f"{ratio:,.{0 if ratio >= 10 else 2}f}"
        return f"{times} times {'less' if robust < losses[label] else 'more'} than {label}"

    return f"{robust:.1e}, which is {', '.join(against(label) for label in losses if label != 'robust')}"


def _gate_infidelity(schedule: nudd_hw.Schedule, flip_error: float, detuning: float) -> float:
    error = _net_rotation(schedule, flip_error, detuning) * _net_rotation(schedule, 0, 0).inv()
    return 2 / 3 * math.sin(error.magnitude() / 2) ** 2


def _net_rotation(schedule: nudd_hw.Schedule, flip_error: float, detuning: float) -> Rotation:
    total, now, precession = Rotation.identity(), 0, np.array([0, 0, math.tau * detuning * schedule.dt])
    for pulse in schedule.pulses:
        drive = pulse.angle * (1 + flip_error) * np.array([math.cos(pulse.phase), math.sin(pulse.phase), 0])
        waited = Rotation.from_rotvec(precession * (pulse.start - now))
        total = Rotation.from_rotvec(drive + precession * pulse.length) * waited * total
        now = pulse.start + pulse.length
    return Rotation.from_rotvec(precession * (schedule.length - now)) * total


def _what_is_left(name: str) -> Iterator[Figure]:
    moos, orders, duration = _SEQUENCES[name]
    cutoff = 0.2 / duration if len(orders) == 1 else 0.02 / duration
    classical = {"spectra": [{"cutoff": cutoff, "rms": 50e3}]}
    faulty = {**classical, "flip_error": 0.01, "detuning": 20e3}
    bath = {"bath": {"spins": 2, "coupling": 0.002 / duration, "self_coupling": 0.002 / duration}}
    noises = {
        f"50 kHz of z noise up to {cutoff / 1e3:g} kHz": (classical, _BAND_ALONE),
        "that, angles off by 1% and 20 kHz of detuning": (faulty, {}),
        "all that and T1 = T2 = 100 us": ({**faulty, "t1": 100e-6, "t2": 100e-6}, {}),
        f"a bath of 2 spins, J = 2 pi {0.002 / duration:g} Hz": (bath, {**_BAND_ALONE, "transverse_noise": 1}),
    }
    for title, (noise, design) in noises.items():
        losses = []
        for passes in ({"signs": "plus"}, {}, {"placement": "joint"}, {"placement": "joint", "pulse": "scorpse"}):
            spec = square_spec(moos, orders, duration, 20e-9, band=cutoff, **design, **passes)
            losses.append(_loss(spec, _with_states(spec), noise, 4 if "bath" in noise else 12))
        signs, joint, scorpse = (losses[0] / loss for loss in losses[1:])
        result = f"signs {signs:.3g}, with joint {joint:.3g}, with scorpse {scorpse:.3g} (from {losses[0]:.1e})"
        yield Figure(f"Gain left in the emulator: {name}, {duration * 1e6:g} us, {title}", result)


def _listed(part: Callable[[], Iterator[Figure]]) -> list[Figure]:
    return list(part())


def figures() -> Iterator[Figure]:
    parts = [_against_xy8_and_ur, _wrong_angles, _first_order, *(partial(_what_is_left, name) for name in _SEQUENCES)]
    # The last takes the longest, so it starts first.
    for found in reversed(on_all_cores(_listed, reversed(parts))):
        yield from found
