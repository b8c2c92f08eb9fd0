"""Coverage: seeded simulated sets, drawn from closed forms that share no code with the fits, and fitted with no
flag but `--model power` for the orders. A set with no interval counts as a miss. The fits were tuned on other seeds.

- T2: 30 to 100 points, T2 from 100 ns to 1 s, p of 1, 2, 3 or between, rising or falling. Half are counts of 100 to
  100,000 shots; half have Gaussian noise of 0.5 to 5%, on signals of size 1e-6 to 1e3.
- Order: 20 to 40 points, orders 1 to 4, 10,000 to 1,000,000 shots, readout error up to 5%, and in half of the sets a
  T1 background. The loss saturates as for Gaussian noise.
- No decay: plain noise, counts of a constant, a dip, or a train of revivals, in equal parts.

Speed: against one `scipy.optimize.curve_fit`, which gives no profile interval, and against `numpy.loadtxt`.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

from benchmarks.harness import Figure, best_seconds, on_all_cores, tenfold
from nudd_hw.analysis.estimates import Estimate
from nudd_hw.analysis.fitting import fit

SETS = 1000
Data = dict[str, np.ndarray]


def _counts(random: np.random.Generator, time: np.ndarray, chance: np.ndarray, shots: int) -> Data:
    return {"time (s)": time, "counts": random.binomial(shots, chance), "shots": np.full(len(time), shots)}


def decay_set(seed: int) -> tuple[Data, float]:
    random = np.random.default_rng([11, seed])
    t2, power = 10 ** random.uniform(-7, 0), random.choice([1, 2, 3, random.uniform(0.8, 3)])
    time = np.linspace(0, t2 * random.uniform(2.5, 5), random.integers(30, 101))
    shape = random.choice([-1, 1]) * np.exp(-((time / t2) ** power))
    if seed % 2:
        return _counts(random, time, 0.5 + random.uniform(0.4, 0.5) * shape, int(10 ** random.uniform(2, 5))), t2
    noise = random.normal(0, 10 ** random.uniform(-2.3, -1.3), len(time))
    return {"time (s)": time, "signal": 10 ** random.uniform(-6, 3) * (random.normal() + shape + noise)}, t2


def order_set(seed: int) -> tuple[Data, int]:
    random = np.random.default_rng([12, seed])
    order, scale = int(random.integers(1, 5)), 10 ** random.uniform(-7, 0)
    exponent = 2 * order + 2
    first, last = 1e-5 ** (1 / exponent), random.uniform(0.5, 3) ** (1 / exponent)
    time = random.choice([np.geomspace, np.linspace])(first, last, random.integers(20, 41))
    background = random.choice([0, random.uniform(0, 0.02)]) * time
    chance = 0.5 + (0.5 - random.uniform(0, 0.05)) * np.exp(-background - time**exponent)
    return _counts(random, scale * time, chance, int(10 ** random.uniform(4, 6))), order


def set_without_decay(seed: int) -> Data:
    random = np.random.default_rng([13, seed])
    share = np.linspace(0, 1, random.integers(30, 151))
    time, noise = share * 10 ** random.uniform(-7, 0), random.normal(0, 10 ** random.uniform(-2, -1), len(share))
    if seed % 4 == 0:
        return _counts(random, time, np.full(len(time), random.uniform(0.02, 0.98)), int(10 ** random.uniform(2, 5)))
    dip = 1 - 1 / (1 + ((share - random.uniform(0.2, 0.8)) / random.uniform(0.02, 0.08)) ** 2)
    period = random.uniform(0.2, 0.4)
    revivals = np.exp(-share / random.uniform(1, 4) - 8 * np.sin(np.pi * share / period) ** 2)
    return {"time (s)": time, "signal": [np.ones(len(time)), dip, revivals][seed % 4 - 1] + noise}


def _holds(estimate: Estimate | None, truth: float) -> bool:
    return estimate is not None and estimate.low <= truth <= estimate.high


def _t2_is_held(seed: int) -> bool:
    data, t2 = decay_set(seed)
    return _holds(fit(data)[0].t2, t2)


def _order_is_held(seed: int) -> bool:
    data, order = order_set(seed)
    return _holds(fit(data, model="power")[0].order, order)


def _gets_a_false_t2(seed: int) -> bool:
    return fit(set_without_decay(seed))[0].t2 is not None


def t2_coverage(sets: int, over_cases=map) -> float:
    return sum(over_cases(_t2_is_held, range(sets))) / sets


def order_coverage(sets: int, over_cases=map) -> float:
    return sum(over_cases(_order_is_held, range(sets))) / sets


def false_t2_share(sets: int, over_cases=map) -> float:
    return sum(over_cases(_gets_a_false_t2, range(sets))) / sets


def _trace(points: int) -> tuple[np.ndarray, np.ndarray]:
    time = np.linspace(0, 4, points)
    return time, np.exp(-(time**1.5)) + np.random.default_rng(4).normal(0, 0.02, points)


def _speed() -> Iterator[Figure]:
    time, signal = _trace(100)
    ours = best_seconds(lambda: fit((time, signal)))
    peer = best_seconds(lambda: curve_fit(lambda t, a, t2, p, b: a * np.exp(-((t / t2) ** p)) + b, time, signal))
    result = f"{ours / peer:.0f} times one curve_fit ({ours * 1e3:.0f} ms, {peer * 1e3:.1f} ms)"
    yield Figure("100 points, model chosen, with intervals", result, "under 1 s", ours < 1)
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        for path, rows in ((small, 10**5), (large, 10**6)):
            np.savetxt(path, np.column_stack(_trace(rows)), "%.9g", ",", header="time (us),signal", comments="")
        growth = tenfold("Read and fit 10^5 and 10^6 rows", fit, small, large)
        seconds, peak = best_seconds(lambda: fit(large), 2), growth.peak_bytes
        peer = best_seconds(lambda: np.loadtxt(large, delimiter=",", skiprows=1), 2)
    result = f"{seconds / peer:.0f} times numpy.loadtxt alone ({seconds:.1f} s, {peer:.2f} s)"
    yield Figure("Read and fit 10^6 rows", result, "under 20 s and 1 GB", seconds < 20 and peak < 1e9, peak)
    yield growth


def figures() -> Iterator[Figure]:
    for name, share in (("T2", t2_coverage(SETS, on_all_cores)), ("the order", order_coverage(SETS, on_all_cores))):
        case = f"95% intervals of {name} that hold the truth, of {SETS:,}"
        yield Figure(case, f"{share:.1%}", "92 to 98%", 0.92 <= share <= 0.98)
    share = false_t2_share(SETS, on_all_cores)
    yield Figure(f"Sets with no decay that get a T2, of {SETS:,}", f"{share:.1%}", "under 2%", share < 0.02)
    yield from _speed()
