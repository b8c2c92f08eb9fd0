"""From a spec through `run` to its intervals, on seeded random specs. Nothing was tuned on these seeds.

- One qubit in +x, under UDD 1 to 6, Hahn, CPMG or XY4. 10 to 30 durations, linear or logarithmic, reach from a loss
  between 1e-6 and 1e-2 to beyond T2. Half have 1,000 to 1,000,000 shots. Some have readout error or T1, and a fifth
  set `realizations`, from 4 to 60.
- Six in ten have flat noise along z with a cutoff, and three in ten a Lorentzian spectrum. Their truth is the closed
  form for instant pulses. Half have pulses of 10 ns on ticks of 1 ns, whose floor the fit must cope with. The others
  have pulses of 1 ps, and only their points are compared with the closed form.
- One in ten is QDD(2,2) or QDD(1,1) with pulses of 1 us under noise on two or three axes. Its points are compared with
  a plain Monte Carlo, whose own error is added to `sigma`.

An interval counts as holding the truth also where its estimate is within 1% of it. Most estimates of T2 are that near,
so with this allowance they are held more often than 95%; the next row shows the intervals alone. Without shots, an
order's interval is a bound and no quantile.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

import nudd_hw
from benchmarks.harness import Figure, on_all_cores
from benchmarks.oracles.dephasing import chi, pulse_shares
from benchmarks.oracles.monte_carlo import draws_of_loss
from nudd_hw.analysis.estimates import Estimate, Fit

SPECS, SEED = 320, 1201
ORACLE_DRAWS = 8000


@dataclass(frozen=True)
class Outcome:
    """`t2` and `order` are the truth, or None. `deviations` are those of the points, in their sigma."""

    fit: Fit
    shots: bool
    t2: float | None
    order: int | None
    deviations: list[float]


def square_pulses(width: float, qubits: int = 1) -> dict:
    return {
        "qubits": {f"q{k}": {"pi": {"shape": "square", "duration": width, "amplitude": 0.5}} for k in range(qubits)}
    }


def pulses_of(schedule: nudd_hw.Schedule) -> list[tuple]:
    """As the Monte Carlo takes them."""
    dt, names = schedule.dt, schedule.qubits
    return [(names.index(p.qubit), p.start * dt, (p.start + p.length) * dt, p.angle, p.phase) for p in schedule.pulses]


def _sequence(random: np.random.Generator) -> tuple[dict, int]:
    """With its order."""
    if random.random() < 0.75:
        order = int(random.integers(1, 7))
        return {"moos": ["X"], "orders": [order]}, order
    cpmg = {"family": "cpmg", "order": 2 * int(random.integers(1, 5))}
    return [({"family": "hahn"}, 1), (cpmg, 2), ({"family": "xy4"}, 2)][random.integers(3)]


def _tables(random: np.random.Generator, with_shots: bool) -> dict:
    emulate = {"engine": "numpy", "seed": int(random.integers(10**6))}
    if random.random() < 0.2:
        emulate["realizations"] = int(random.integers(4, 61))
    shots = int(10 ** random.uniform(3, 6)) if with_shots else None
    return {"emulate": emulate, "experiment": {"states": ["+x"], "shots": shots}}


def _dephased(random: np.random.Generator, with_shots: bool, lorentzian: bool) -> Outcome:
    sequence, order = _sequence(random)
    shares, scale = pulse_shares(sequence), 10 ** random.uniform(-1, 0)
    pulse_rate = (len(shares) + 1) / scale / (2 * np.pi)
    if lorentzian:
        spectrum = {"shape": "lorentzian", "width": pulse_rate * 10 ** random.uniform(-2, 1)}
    else:
        spectrum = {"shape": "flat", "cutoff": pulse_rate * random.uniform(0.35, 1.6)}
    spectrum["rms"] = chi(spectrum | {"rms": 1}, shares, scale) ** -0.5
    readout = random.choice([0, random.uniform(0, 0.04)])
    t1 = scale * 10 ** random.uniform(1, 3) if random.random() < 0.3 else None

    def time_of(exponent: float) -> float:
        return brentq(lambda time: chi(spectrum, shares, time) - exponent, 1e-5 * scale, 10 * scale, rtol=1e-10)

    def decay(time: float) -> float:
        return chi(spectrum, shares, time) + (time / 2 / t1 if t1 else 0)

    spaced = random.choice([np.linspace, np.geomspace])
    times = spaced(time_of(2 * 10 ** random.uniform(-6, -2)), time_of(random.uniform(1.5, 4)), random.integers(10, 31))
    instant = random.random() < 0.5
    spec = nudd_hw.Spec(
        calibration=square_pulses(1e-12 if instant else 1e-8),
        backend={"kind": "emulator", "dt": 1e-12 if instant else 1e-9},
        sequence=sequence | {"duration": times},
        noise={"spectra": [spectrum], "readout_error": readout, "t1": t1},
        **_tables(random, with_shots),
    )
    result = nudd_hw.run(spec)
    deviations = [
        (row.value - 0.5 - (0.5 - readout) * np.exp(-decay(row.time))) / row.sigma
        for row in result.table.rows
        if instant
    ]
    t2 = brentq(lambda time: decay(time) - 1, 0.1 * scale, 2 * scale)
    return Outcome(result.fits[0], with_shots, t2, None if lorentzian else order, deviations)


def _on_several_axes(random: np.random.Generator, with_shots: bool) -> Outcome:
    order, axes = int(random.integers(1, 3)), random.choice(["xz", "yz", "xyz"])
    spectra = [
        {"axis": axis, "shape": "flat", "cutoff": random.uniform(0.2, 0.8), "rms": random.uniform(0.1, 0.6)}
        for axis in axes
    ]
    times = np.geomspace(0.05, 0.9, 10)
    spec = nudd_hw.Spec(
        calibration=square_pulses(1e-6),
        sequence={"moos": ["X", "Y"], "orders": [order, order], "duration": times},
        noise={"spectra": spectra},
        **_tables(random, with_shots),
    )
    result, deviations = nudd_hw.run(spec), []
    for schedule, row in list(zip(result.schedules, result.table.rows, strict=True))[::3]:
        lost = draws_of_loss(pulses_of(schedule), {"spectra": spectra}, ORACLE_DRAWS, [random.integers(10**9)])
        deviations.append((1 - row.value - lost.mean()) / np.hypot(row.sigma, lost.std() / np.sqrt(len(lost))))
    return Outcome(result.fits[0], with_shots, None, order, deviations)


def outcome(number: int, seed: int = SEED) -> Outcome:
    random, with_shots, kind = np.random.default_rng([seed, number]), number % 2 == 1, number // 2 % 10
    return _on_several_axes(random, with_shots) if kind == 9 else _dephased(random, with_shots, lorentzian=kind >= 6)


def _holds(estimate: Estimate, truth: float, tolerance: float) -> bool:
    return estimate.low <= truth <= estimate.high or abs(estimate.value / truth - 1) <= tolerance


def _coverage(outcomes: list[Outcome], name: str, title: str) -> Iterator[Figure]:
    known = [each for each in outcomes if getattr(each, name)]
    found = [(getattr(each.fit, name), getattr(each, name), each.shots) for each in known if getattr(each.fit, name)]

    def share(tolerance: float, shots: tuple[bool, ...]) -> float:
        return float(np.mean([_holds(estimate, truth, tolerance) for estimate, truth, had in found if had in shots]))

    held = share(0.01, (False, True))
    result = f"{held:.1%}; {share(0.01, (True,)):.1%} with shots and {share(0.01, (False,)):.1%} without"
    case = f"Intervals of {title} that hold the truth, of {len(found)} given for {len(known)} specs"
    yield Figure(case, result, "92 to 98%", 0.92 <= held <= 0.98)
    result = f"{share(0, (False, True)):.1%}; {share(0, (True,)):.1%} with shots and {share(0, (False,)):.1%} without"
    yield Figure("The same, without the allowance of 1%", result)


def summary(outcomes: list[Outcome]) -> Iterator[Figure]:
    yield from _coverage(outcomes, "t2", "T2")
    yield from _coverage(outcomes, "order", "the order")
    deviations = np.concatenate([each.deviations for each in outcomes])
    near = float(np.mean(np.abs(deviations) <= 2))
    yield Figure(f"Points within two sigma, of {len(deviations):,}", f"{near:.1%}", "at least 90%", near >= 0.9)
    ordered = [each.fit.order is not None for each in outcomes if each.order is None]
    lower = [each.fit.verdict == "lower" for each in outcomes if each.order and each.fit.verdict]
    for case, wrong in (("Lorentzian specs that get an order", ordered), ("True orders that are called lower", lower)):
        share = float(np.mean(wrong))
        yield Figure(f"{case}, of {len(wrong)}", f"{share:.1%}", "at most 2%", share <= 0.02)


def figures() -> Iterator[Figure]:
    yield from summary(on_all_cores(outcome, range(SPECS)))
