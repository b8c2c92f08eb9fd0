"""Recommended sequences against the best CPMG or UDD, by a Monte Carlo that shares no code with the search.

The qubit has square pulses of the right angle, no T1, and Gaussian noise along z. The baseline is the best CPMG or
cycles of UDD with at most as many pi pulses. A recommendation may play each of its pi pulses as a composite pulse, and
its name then says so. On a real qubit, T1 and white noise put a floor under the smallest of these losses.

The first rows give `recommend` the true spectrum. The whole loop sees only six CPMG decays of 25 points with 2,000
shots, and is scored under the spectrum that was hidden from it.
"""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import nudd_hw
from benchmarks.harness import Figure, command_seconds, on_all_cores
from benchmarks.oracles import dephased_qubit as oracle

DRAWS, LOOP_CASES, SHOTS = 4000, 30, 2000
# Nothing was tuned on the cases of this seed.
LOOP_SEED = 4711
_MEASURED_COUNTS, _POINTS_A_CURVE = (1, 2, 4, 8, 16, 32), 25


class Setting(NamedTuple):
    """Seconds and Hz. The recommendation must lose `least_gain` times less than the best baseline."""

    title: str
    spectra: list[dict]
    duration: float
    budget: int
    width: float
    least_gain: float | None = None


def line(centre: float, rms: float, width: float) -> dict:
    return {"shape": "peak", "centre": centre, "rms": rms, "width": width}


def lorentzian(width: float, rms: float) -> dict:
    return {"shape": "lorentzian", "width": width, "rms": rms}


def ohmic(cutoff: float, rms: float) -> dict:
    return {"shape": "power", "exponent": 1, "cutoff": cutoff, "rms": rms}


def one_over_f(low_cutoff: float, cutoff: float, rms: float) -> dict:
    return {"shape": "1/f", "low_cutoff": low_cutoff, "cutoff": cutoff, "rms": rms}


_DRIFT = {"shape": "flat", "cutoff": 1.0, "rms": 10.0}
MAINS = [line(50, 30, 0.05), line(150, 15, 0.05), line(250, 10, 0.05), _DRIFT]
_NO_WORSE = 1 / 1.1
SETTINGS = [
    Setting("Ohmic to 500 Hz", [ohmic(500, 200)], 4e-3, 8, 1e-6, 20),
    Setting("Ohmic to 100 kHz", [ohmic(1e5, 3e4)], 45e-6, 16, 20e-9, 20),
    Setting("Mains lines and drift", MAINS, 43e-3, 12, 1e-6, 20),
    Setting("Mains lines and drift", MAINS, 67e-3, 16, 1e-6, 20),
    # In an odd number of half periods of the mains, an odd CPMG has its zeros on all harmonics.
    Setting("Mains lines and drift", MAINS, 50e-3, 12, 1e-6, 20),
    Setting("1/f", [one_over_f(1, 5e6, 3e4)], 50e-6, 16, 40e-9, _NO_WORSE),
    Setting("Weak 1/f", [one_over_f(0.1, 5e4, 30)], 5e-3, 11, 1e-6, _NO_WORSE),
    Setting("Slow Lorentzian", [lorentzian(1e3, 6e4)], 50e-6, 30, 40e-9, _NO_WORSE),
    Setting("Fast Lorentzian", [lorentzian(2e5, 1e4)], 50e-6, 12, 40e-9, _NO_WORSE),
    Setting("A line on a Lorentzian", [line(330e3, 3e4, 3e3), lorentzian(1e3, 6e4)], 50e-6, 32, 40e-9),
]


def spec_of(setting: Setting, noise: object = None) -> nudd_hw.Spec:
    """On a qubit with square pulses and no T1, with the default allowance for faulty pulses."""
    pulse = {"shape": "square", "duration": setting.width, "amplitude": 0.5}
    return nudd_hw.Spec(
        calibration={"qubits": {"q0": {"pi": pulse}}},
        sequence={"family": "hahn", "duration": setting.duration},
        noise=noise or {"spectra": setting.spectra},
    )


def pulses_of(spec: nudd_hw.Spec) -> list[tuple]:
    [schedule] = nudd_hw.compile_spec(spec)
    return [(p.start * schedule.dt, (p.start + p.length) * schedule.dt, p.angle, p.phase) for p in schedule.pulses]


def judged(setting: Setting, spec: nudd_hw.Spec, draws: int = DRAWS) -> tuple[float, float, str]:
    """The loss of the spec's sequence, and the loss and the name of the best baseline, on the same draws."""
    noise = oracle.sinusoids(setting.spectra, setting.duration)
    normals = np.random.default_rng(1).standard_normal((2 * len(noise[0]), draws))
    baseline = oracle.best_baseline(setting.budget, setting.duration, setting.width, noise, normals)
    return oracle.mean_loss(pulses_of(spec), setting.duration, noise, normals), *baseline


def _rounded(gain: float) -> str:
    return f"{gain:.2f}" if gain < 10 else f"{float(f'{gain:.2g}'):,.0f}"


def known_spectrum(setting: Setting) -> Figure:
    found = nudd_hw.recommend(spec_of(setting), setting.budget)
    loss, baseline, name = judged(setting, found.spec)
    gain, least = baseline / loss, setting.least_gain
    case = f"{setting.title}, {setting.budget} pulses in {1e3 * setting.duration:g} ms"
    result = f"{_rounded(gain)} times less loss: {loss:.1e} for {found.best.name}, and {baseline:.1e} for {name}"
    if least is None:
        return Figure(case, result)
    return Figure(case, result, f"at least {least:g} times" if least > 1 else "at most 10% worse", gain >= least)


def hidden_setting(seed: int, number: int) -> Setting:
    """One of five kinds of spectrum, at a duration in which the best baseline has a chi of 0.02 to 0.2."""
    random = np.random.default_rng([seed, number])

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    slow, centre = lorentzian(between(300, 5e3), between(2e4, 6e4)), between(8e4, 3e5)
    first, second = (line(f, between(1e4, 4e4), f * between(0.01, 0.05)) for f in (centre, centre * between(1.3, 2.5)))
    title, spectra = [
        ("Lorentzian", [lorentzian(between(1e3, 5e4), between(2e4, 8e4))]),
        ("1/f", [one_over_f(10, 1e7, between(3e4, 1e5))]),
        ("Ohmic", [ohmic(between(5e4, 2e5), between(3e4, 8e4))]),
        ("one line", [slow, first]),
        ("two lines", [slow, first, second]),
    ][number % 5]
    budget, wanted = int(random.choice([8, 12, 16, 24, 32])), between(0.02, 0.2)
    for duration in np.geomspace(5e-6, 1e-3, 60).round(7).tolist():
        noise = oracle.sinusoids(spectra, duration)
        if all(oracle.chi(noise, shares, duration) > wanted for _, shares in list(oracle.baseline_times(budget))[::-1]):
            break
    return Setting(title, spectra, duration, budget, 20e-9)


def decays(spectra: list[dict], random: np.random.Generator, counts: tuple[int, ...] = _MEASURED_COUNTS) -> dict:
    """CPMG with shot noise. Each curve runs a little beyond the last time at which a third of the coherence is left."""
    rows = []
    for count in counts:
        shares = (np.arange(count) + 0.5) / count

        def coherence(time: float, shares: np.ndarray = shares) -> float:
            return float(np.exp(-oracle.chi(oracle.sinusoids(spectra, time), shares, time)))

        longest = 1.6 * max(time for time in np.geomspace(1e-6, 1e-3, 30) if coherence(time) > 1 / 3)
        for time in longest * np.arange(1, _POINTS_A_CURVE + 1) / _POINTS_A_CURVE:
            survived = random.binomial(SHOTS, (1 + coherence(time)) / 2)
            share = (survived + 1) / (SHOTS + 2)
            rows.append((time, count, 2 * survived / SHOTS - 1, 2 * np.sqrt(share * (1 - share) / SHOTS)))
    return dict(zip(("time (s)", "N", "coherence", "sigma"), np.transpose(rows), strict=True))


def whole_loop(case: tuple[int, int]) -> tuple[str, float]:
    """The kind of the hidden spectrum, and the gain over the baseline that is best under it."""
    setting = hidden_setting(*case)
    fitted = nudd_hw.spectrum(decays(setting.spectra, np.random.default_rng([*case, 1])), family="cpmg")
    found = nudd_hw.recommend(spec_of(setting, fitted.noise_model), setting.budget)
    loss, baseline, _ = judged(setting, found.spec)
    return setting.title, baseline / loss


def _loop_figures() -> Iterator[Figure]:
    results = on_all_cores(whole_loop, [(LOOP_SEED, number) for number in range(LOOP_CASES)])
    gains = [gain for _, gain in results]
    case = f"Decays, spectrum and recommend in {len(gains)} hidden spectra, against the baseline that is best in truth"
    result = f"at worst {1 / min(gains):.2f} times its loss; the gain is {statistics.median(gains):.2f} in the median"
    yield Figure(case, result, "at most 1.2 times", min(gains) >= 1 / 1.2)
    by_kind = {title: [gain for own, gain in results if own == title] for title, _ in results}
    medians = (
        f"{title} {_rounded(statistics.median(own))} (up to {_rounded(max(own))})" for title, own in by_kind.items()
    )
    yield Figure("The median gain of that loop, by the kind of spectrum", ", ".join(medians))


def _speed() -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        spec_of(SETTINGS[-1]).replace(calibration="transmon").save(path := Path(folder) / "spec.toml")
        taken = command_seconds(sys.executable, "-m", "nudd_hw", "recommend", path, "--max-pulses", 32, "--workers", 2)
    return Figure("nudd recommend for 32 pulses on a transmon, on 2 cores", f"{taken:.0f} s", "under 60 s", taken < 60)


def figures() -> Iterator[Figure]:
    yield from on_all_cores(known_spectrum, SETTINGS)
    yield from _loop_figures()
    yield _speed()
