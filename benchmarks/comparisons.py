"""Whether `compare` names a winner that a plain Monte Carlo ranks behind, on seeded random specs.

Each sets UDD or QDD against CPMG and cycles of XY4 with about as many pulses, under flat or Lorentzian noise along z.
Half have wrong angles and a detuning. A fifth are two qubits with ZZ, where the baselines also play staggered.
A quarter set `realizations`, from 1 to 16. The oracle plays the same pulses, and draws ten times more in a close case.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import nudd_hw
from benchmarks.dry_runs import pulses_of, square_pulses
from benchmarks.harness import Figure, on_all_cores
from benchmarks.oracles.monte_carlo import draws_of_loss

COMPARISONS, SEED = 200, 1202
DURATION, ORACLE_DRAWS = 2e-5, 600


class Outcome(NamedTuple):
    named_a_winner: bool
    oracle_disagrees: bool
    settled: bool


def _case(random: np.random.Generator, coupled: bool) -> tuple[nudd_hw.Spec, dict, list[dict]]:
    """The spec, its noise, and the baselines."""
    if coupled:
        own, pulses = {"moos": ["XI", "IX"], "orders": [2, 2]}, 4
    elif random.random() < 0.25:
        own, pulses = {"moos": ["X", "Y"], "orders": [2, 2]}, 8
    else:
        pulses = 2 * int(random.integers(2, 5))
        own = {"moos": ["X"], "orders": [pulses]}
    pulse_rate = pulses / DURATION / math.tau
    flat = {"shape": "flat", "cutoff": pulse_rate * 10 ** random.uniform(-0.4, 0.5)}
    lorentzian = {"shape": "lorentzian", "width": pulse_rate * 10 ** random.uniform(-2, 0.5)}
    strength = {"axis": "z", "rms": 10 ** random.uniform(-1.3, -0.3) / DURATION}
    noise = {"spectra": [(flat if coupled or random.random() < 0.6 else lorentzian) | strength]}
    if random.random() < 0.5:
        noise |= {"flip_error": random.uniform(0, 0.02), "detuning": random.uniform(0, 5e4)}
    if coupled:
        noise["couplings"] = [{"qubits": ["q0", "q1"], "zz": 10 ** random.uniform(2.5, 4.5)}]
    emulate = {"engine": "numpy", "seed": int(random.integers(10**6)), "effort": 0.1}
    if random.random() < 0.25:
        emulate["realizations"] = int(random.integers(1, 17))
    spec = nudd_hw.Spec(
        calibration=square_pulses(2e-8, 1 + coupled),
        sequence=own | {"duration": DURATION},
        experiment={"states": [str(random.choice(["+x", "+y"]))]},
        compile={"signs": "alternate"},
        emulate=emulate,
        noise=noise,
    )
    return spec, noise, [{"family": "cpmg", "order": pulses}, {"family": "xy4", "cycles": math.ceil(pulses / 4)}]


def _oracle_gain(own: list[tuple], baselines: list[list[tuple]], noise: dict, seed: list[int]) -> float:
    """The best baseline's loss less NUDD's, over the same draws."""
    for draws in (ORACLE_DRAWS, 10 * ORACLE_DRAWS):
        ours, *theirs = (draws_of_loss(pulses, noise, draws, seed, DURATION) for pulses in (own, *baselines))
        gains = min(theirs, key=np.mean) - ours
        if abs(gains.mean()) > 4 * gains.std() / math.sqrt(draws):
            break
    return float(gains.mean())


def outcome(number: int, seed: int = SEED) -> Outcome:
    coupled = number % 5 == 4
    spec, noise, baselines = _case(np.random.default_rng([seed, number]), coupled)
    [duel] = nudd_hw.compare(spec, baselines).duels()
    if duel.outcome == "ties":
        return Outcome(False, False, duel.settled)
    if coupled:
        baselines += [keys | {"stagger": True} for keys in baselines]
    shared = {"duration": DURATION, "qubits": "all"}
    specs = [spec, *(spec.replace(sequence=keys | shared, compile={}) for keys in baselines)]
    own, *others = (pulses_of(nudd_hw.compile_spec(each)[0]) for each in specs)
    nudd_is_ahead = _oracle_gain(own, others, noise, [seed, number, 1]) > 0
    return Outcome(True, nudd_is_ahead != (duel.outcome == "wins"), True)


def summary(outcomes: list[Outcome]) -> Iterator[Figure]:
    named, wrong, settled = np.sum(outcomes, axis=0)
    case = f"Comparisons that name a winner that the oracle ranks behind, of {len(outcomes)}"
    yield Figure(case, f"{wrong / len(outcomes):.1%}", "at most 2%", bool(wrong <= 0.02 * len(outcomes)))
    result = f"{named} name a winner, {settled - named} are ties, and {len(outcomes) - settled} are not settled"
    yield Figure("Their verdicts", result)


def figures() -> Iterator[Figure]:
    yield from summary(on_all_cores(outcome, range(COMPARISONS)))
