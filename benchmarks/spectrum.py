"""Noise spectra from simulated decays: whether intervals hold the truth, whether lines are real, and the time taken."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

import nudd_hw
from benchmarks.harness import Figure, on_all_cores
from benchmarks.oracles import decays

SETS = 200
# The fit was developed on seeds below 21,000.
FIRST_SEED = 30_000
BACKGROUNDS = ("white", "Lorentzian", "power law", "Lorentzian + white", "power law with a cutoff")
# A reported line is a true one if it lies within this share of its frequency.
SAME_LINE = 0.05


@dataclass
class Truth:
    """`smooth` has each part's parameters by the names that the fit gives them."""

    noise: list = field(default_factory=list)
    smooth: dict[str, dict[str, float]] = field(default_factory=dict)
    lines: list[dict[str, float]] = field(default_factory=list)


@dataclass
class Score:
    held: list[bool]
    unbounded: int
    right_model: bool
    false_line: bool
    lines: int
    lines_found: int
    says_misses: bool


def background(kind: str, t2: float, random: np.random.Generator) -> Truth:
    """Scaled so that 4 even pulses lose all but about 1/e in `t2`."""

    def factor(part: decays.DoubleIntegral) -> float:
        return 1 / decays.chi([part], decays.cpmg(4), np.array([t2]))[0]

    truth = Truth()
    if kind.endswith("white"):
        density = factor(decays.white(1)) * (1 if kind == "white" else random.uniform(0.1, 0.3))
        truth.noise.append(decays.white(density))
        truth.smooth["white"] = {"density": density}
    if kind.startswith("Lorentzian"):
        width = 10 ** random.uniform(-0.5, 0.3) / t2
        rms = math.sqrt(factor(decays.lorentzian(1, width)))
        truth.noise.append(decays.lorentzian(rms, width))
        truth.smooth["Lorentzian"] = {"rms": rms, "width": width}
    elif kind == "power law":
        exponent = random.uniform(-1.6, -0.5)
        density = factor(decays.power_law(1, 1, exponent))
        truth.noise.append(decays.power_law(density, 1, exponent))
        truth.smooth[kind] = {"density": density, "exponent": exponent}  # The density is at 1 Hz.
    elif kind == "power law with a cutoff":
        cutoff = random.uniform(3, 6) / t2
        rms = math.sqrt(factor(decays.ohmic(1, cutoff)))
        truth.noise.append(decays.ohmic(rms, cutoff))
        truth.smooth[kind] = {"density": 2 * rms**2 / cutoff, "exponent": 1, "cutoff": cutoff}
    return truth


def simulated(seed: int, counts: tuple[int, ...] = (1, 2, 4, 8, 16), points: int = 40) -> tuple[Truth, list, dict]:
    """The truth, a source for each curve, and the options that a user would give. Half the sets have a line."""
    random = np.random.default_rng(seed)
    t2 = 10 ** random.uniform(-6, -2)
    truth = background(BACKGROUNDS[seed % len(BACKGROUNDS)], t2, random)
    family = "udd" if random.random() < 0.2 else "cpmg"
    shares = [getattr(decays, family)(count) for count in counts]
    # As a lab would, sweep each curve until the background has taken it down to exp(-3).
    trial = t2 * np.geomspace(0.1, 100, 100)
    ends = [trial[np.argmax(decays.chi(truth.noise, own, trial) > 3)] for own in shares]
    if seed // len(BACKGROUNDS) % 2:
        dip = random.uniform(0.2, 0.5) * ends[-2]
        centre = counts[-2] / (2 * dip)
        line = {"frequency": centre, "width": centre * 10 ** random.uniform(-2, -1.2)}
        line["rms"] = math.sqrt(random.uniform(0.5, 2) / 4) / dip
        truth.lines.append(line)
        truth.noise.append(decays.gaussian_line(line["rms"], centre, line["width"]))
    t1 = 10 * t2 if random.random() < 0.3 else None
    form, sigma = random.choice(["counts", "coherence", "bare"]), random.uniform(0.005, 0.03)
    sources = []
    for own, end in zip(shares, ends, strict=True):
        durations = np.linspace(end / points, end, points)
        coherence = np.exp(-decays.chi(truth.noise, own, durations) - durations / (2 * (t1 or math.inf)))
        coherence = random.uniform(0.85, 0.97) * coherence + random.uniform(-0.02, 0.02)
        if form == "counts":
            columns = {"counts": random.binomial(2000, (1 + coherence) / 2), "shots": np.full(points, 2000)}
        elif form == "coherence":
            columns = {"coherence": random.normal(coherence, sigma), "sigma": np.full(points, sigma)}
        else:
            columns = {"signal": 3.1 - 0.4 * random.normal(coherence, sigma)}
        sources.append({"time (s)": durations, **columns})
    return truth, sources, {"family": family, "pulses": counts, "t1": t1}


def score(seed: int) -> Score:
    truth, sources, options = simulated(seed)
    found = nudd_hw.spectrum(sources, **options)
    pairs = []
    for part in found.background:
        for name, true in truth.smooth.get(part.shape, {}).items():
            if part.at and name == "density":
                true *= part.at ** truth.smooth[part.shape]["exponent"]
            pairs.append((part.values[name], true))
    real = [
        (peak, line)
        for peak in found.peaks
        for line in truth.lines
        if peak.frequency and abs(peak.frequency.value / line["frequency"] - 1) < SAME_LINE
    ][:1]
    pairs += [(peak.values[name], true) for peak, line in real for name, true in line.items()]
    # A part that the truth does not have is wrong in all its parameters.
    wrong = sum(len(part.values) for part in found.background if part.shape not in truth.smooth)
    return Score(
        [estimate.low <= true <= estimate.high for estimate, true in pairs if estimate] + [False] * wrong,
        sum(estimate is None for estimate, _ in pairs),
        sorted(part.shape for part in found.background) == sorted(truth.smooth),
        len(found.peaks) > len(real),
        len(truth.lines),
        len(real),
        found.misses,
    )


def figures(sets: int = SETS, first_seed: int = FIRST_SEED) -> Iterator[Figure]:
    scores = on_all_cores(score, range(first_seed, first_seed + sets))
    held = [each for own in scores for each in own.held]
    coverage, unbounded = float(np.mean(held)), sum(own.unbounded for own in scores)
    yield Figure(
        f"{sets} simulated sets of 5 decays: 95% intervals that hold the truth. Those of a wrong shape count as misses",
        f"{coverage:.1%} of {len(held):,}; {unbounded} more were given as not determined",
        "at least 90%",
        coverage >= 0.9,
    )
    false = sum(own.false_line for own in scores)
    yield Figure(
        "The same: sets that report a line that is not there", f"{false} of {sets}", "at most 2%", false <= sets / 50
    )
    found, lines = sum(own.lines_found for own in scores), sum(own.lines for own in scores)
    yield Figure("The same: lines found at their own frequency", f"{found} of {lines}")
    yield Figure("The same: sets with the right smooth parts", f"{sum(own.right_model for own in scores)} of {sets}")
    yield Figure(
        "The same: sets in which the model is said to miss", f"{sum(own.says_misses for own in scores)} of {sets}"
    )
    _, sources, options = simulated(first_seed + 8, (1, 2, 4, 8, 16, 32, 64, 128, 256, 512), 100)
    start = time.process_time()
    nudd_hw.spectrum(sources, **options)
    seconds = time.process_time() - start
    case = "10 curves of 100 points, with 1 to 512 pulses and a line"
    yield Figure(case, f"{seconds:.1f} s of one core", "under 30 s", seconds < 30)
