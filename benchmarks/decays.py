"""Drifts, and the models beyond a plain decay. The sets are seeded, and drawn from closed forms that share no code
with the fits. The fits were tuned on other seeds. A set with no interval counts as a miss.

- No decay: 30 to 200 points of white noise, with equal parts of nothing more, a straight drift of 1 to 10 times the
  noise, a step of 1 to 10 times, a step on a drift, 1/f noise of 0.5 to 5 times, and a random walk of 0.5 to 5 times.
  A third are counts.
- True decays: 20 to 100 points over 1 to 6 T2, p from 0.8 to 3. Half are populations, half are in arbitrary units.
  Clear ones are 20 to 100 times their noise, weak ones 5 to 20 times. The figure is the share that the test for
  drift costs its T2. None of them should get a model beyond the plain decay.
- Envelope: trains of 6 to 16 Gaussian echoes, revivals exp(-k sin^2), and the two-pulse ESEEM of one nucleus.
- Fringes: doublets and triplets, split by 0.5 to 2 cycles in T2. Two exponentials: times 5 to 20 times apart.
  Magnitudes: the modulus of a decay plus complex noise of 2 to 10%.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Figure, on_all_cores
from nudd_hw.analysis.estimates import Estimate, Fit
from nudd_hw.analysis.fitting import fit

SEED = 90417
SETS, SETS_OF_A_MODEL = 1000, 300
Data = dict[str, np.ndarray]
Random = np.random.Generator


def _log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _flicker(random: Random, count: int) -> np.ndarray:
    """A piece of a longer record, so that it does not end where it began."""
    frequency = np.arange(1, 4 * count + 1)
    terms = (random.normal(size=len(frequency)) + 1j * random.normal(size=len(frequency))) / np.sqrt(frequency)
    return np.fft.irfft(np.append(0, terms))[:count]


def set_without_decay(random: Random, index: int) -> Data:
    count = int(random.integers(30, 201))
    share = np.linspace(0, 1, count)
    line = random.choice([-1, 1]) * _log_uniform(random, 1, 10) * share
    step = random.choice([-1, 1]) * _log_uniform(random, 1, 10) * (share > random.uniform(0.05, 0.95))
    flicker, walk = _flicker(random, count), np.cumsum(random.normal(size=count))
    size = _log_uniform(random, 0.5, 5)
    drift = [0 * share, line, step, line + step, size * flicker / flicker.std(), size * walk / walk.std()][index % 6]
    time = share * _log_uniform(random, 1e-7, 1)
    if random.uniform() < 1 / 3:
        shots, chance = int(_log_uniform(random, 1e3, 1e5)), random.uniform(0.2, 0.8)
        chances = np.clip(chance + drift * np.sqrt(chance * (1 - chance) / shots), 0, 1)
        return {"time (s)": time, "counts": random.binomial(shots, chances), "shots": np.full(count, shots)}
    noise = _log_uniform(random, 0.003, 0.05)
    return {"time (s)": time, "signal": random.choice([0, 0.5, 1]) + noise * (drift + random.normal(size=count))}


def true_decay(random: Random, index: int, weakest: float, strongest: float) -> Data:
    time = np.linspace(0, random.uniform(1, 6), random.integers(20, 101))
    shape = np.exp(-(time ** random.choice([1, 2, random.uniform(0.8, 3)])))
    shape += random.normal(0, 1 / _log_uniform(random, weakest, strongest), len(time))
    if index % 2:
        return {"time (s)": time, "signal": 0.5 + random.choice([-1, 1]) * random.uniform(0.35, 0.5) * shape}
    return {"time (s)": time, "signal": _log_uniform(random, 1e-5, 1e3) * (random.uniform(0, 5) + shape)}


# In the sets of each model, T2 is 1 s.
def _noisy(random: Random, time: np.ndarray, signal: np.ndarray, noisiest: float) -> Data:
    noise = random.normal(0, _log_uniform(random, noisiest / 6, noisiest), len(time))
    return {"time (s)": time, "signal": random.normal() + signal + noise}


def envelope_set(random: Random, index: int) -> Data:
    time = np.linspace(0, random.uniform(2, 4), random.integers(200, 401))
    period = time[-1] / random.uniform(6, 16)
    if index % 3 == 0:
        from_centre = (time / period - random.choice([0, 0.5]) + 0.5) % 1 - 0.5
        pattern = np.exp(-0.5 * (from_centre / random.uniform(0.06, 0.15)) ** 2)
    elif index % 3 == 1:
        pattern = np.exp(-random.uniform(2, 8) * np.sin(np.pi * time / period) ** 2)
    else:
        angle = np.pi * time / period
        pattern = 1 - random.uniform(0.3, 1) * (np.sin(angle) * np.sin(random.uniform(1.3, 2.7) * angle)) ** 2
    return _noisy(random, time, np.exp(-(time ** random.choice([1, 1.5, 2]))) * pattern, 0.03)


def fringe_set(random: Random, index: int) -> Data:
    time = np.linspace(0, random.uniform(2, 3.5), random.integers(150, 301))
    frequencies = random.uniform(3, 8) + random.uniform(0.5, 2) * np.arange(2 + index % 2)
    sizes = random.uniform(0.5, 1, len(frequencies))
    waves = sizes / sizes.sum() @ np.cos(2 * np.pi * np.outer(frequencies, time) + random.uniform(0, 2 * np.pi))
    return _noisy(random, time, np.exp(-(time ** random.choice([1, 2]))) * waves, 0.04)


def two_exponentials_set(random: Random, index: int) -> Data:
    count, last = random.integers(80, 201), random.uniform(3, 6)
    time = np.geomspace(0.005, last, count) if index % 2 else np.linspace(0, last, count)
    share, fast = random.uniform(0.3, 0.7), 1 / random.uniform(5, 20)
    return _noisy(random, time, share * np.exp(-time / fast) + (1 - share) * np.exp(-time), 0.012)


def magnitude_set(random: Random, index: int) -> Data:
    time = np.linspace(0, random.uniform(3, 8), random.integers(50, 201))
    noise = _log_uniform(random, 0.02, 0.1) * (random.normal(size=len(time)) + 1j * random.normal(size=len(time)))
    return {"time (s)": time, "signal": np.abs(np.exp(-(time ** (1 + index % 2))) + noise)}


MODELS = {
    "envelope": envelope_set,
    "oscillating": fringe_set,
    "biexponential": two_exponentials_set,
    "magnitude": magnitude_set,
}


def _fit_of_set(make: Callable[[Random, int], Data], model: str, seed: int, index: int) -> Fit:
    return fit(make(np.random.default_rng([seed, index]), index), model=model)[0]


def fits(make: Callable[[Random, int], Data], sets: int, model: str = "auto", seed: int = SEED) -> list[Fit]:
    return on_all_cores(partial(_fit_of_set, make, model, seed), range(sets))


def _holds(estimate: Estimate | None, truth: float) -> bool:
    return estimate is not None and estimate.low <= truth <= estimate.high


def coverage(model: str, sets: int, seed: int = SEED) -> float:
    return sum(_holds(each.t2, 1) for each in fits(MODELS[model], sets, model, seed)) / sets


def false_t2_share(sets: int, seed: int = SEED) -> float:
    return sum(each.t2 is not None for each in fits(set_without_decay, sets, seed=seed)) / sets


def _lost_to_drift(results: list[Fit]) -> str:
    sets = len(results)
    without = [each for each in results if each.t2 is None]
    lost = sum("cannot be told from" in " ".join(each.warnings) for each in without)
    return f"{lost / sets:.1%}; {len(without) / sets:.1%} have no T2 for any reason"


def figures() -> Iterator[Figure]:
    share = false_t2_share(SETS)
    yield Figure(f"Drifts, steps and slow noise that get a T2, of {SETS:,}", f"{share:.1%}", "under 1%", share < 0.01)
    plain = []
    for name, weakest, strongest in (("Clear", 20, 100), ("Weak", 5, 20)):
        results = fits(partial(true_decay, weakest=weakest, strongest=strongest), SETS_OF_A_MODEL)
        plain += results
        case = f"{name} decays that the test for drift costs their T2, of {SETS_OF_A_MODEL}"
        yield Figure(case, _lost_to_drift(results))
    others = sum(each.model in MODELS for each in plain)
    yield Figure(f"Plain decays that get another model unasked, of {len(plain)}", str(others))
    for model in MODELS:
        share = coverage(model, SETS_OF_A_MODEL)
        case = f"--model {model}: 95% intervals of T2 that hold the truth, of {SETS_OF_A_MODEL}"
        yield Figure(case, f"{share:.1%}", "92 to 98%", 0.92 <= share <= 0.98)
