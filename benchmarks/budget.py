"""The error budget against a plain Monte Carlo, its ranges against dry runs, and its time on a chip.

The Monte Carlo takes only the list of pulses from the product. It steps a state vector through 1,000 draws of the
noise, which it makes on a fixed grid of frequencies. The specs have one qubit with square pulses, noise on one to three
axes, lines, wrong angles and detunings, and are weak to strong.
"""

import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import nudd_hw
from benchmarks.harness import Figure, command_seconds, on_all_cores
from benchmarks.oracles.stepped_qubit import stepped_loss

SPECS, RANGE_SPECS, SEED = 200, 24, 52_000


def random_spectrum(random: np.random.Generator, axis: str, duration: float, pulses: int) -> dict:
    def spread(low: float, high: float) -> float:
        """In Hz, from radians in the window."""
        return math.exp(random.uniform(math.log(low), math.log(high))) / math.tau / duration

    kind = random.choice(["flat", "flat", "power", "1/f", "lorentzian", "peak", "peak", "table"])
    if kind not in ("peak", "table"):
        cutoff = spread(0.2, 3 * pulses)
        own_keys = {
            "power": {"exponent": random.uniform(0, 2)},
            "1/f": {"low_cutoff": cutoff / 100},
            "lorentzian": {"width": cutoff / random.uniform(3, 30)},
        }
        keys = {"cutoff": cutoff, "rms": spread(0.05, 25 if axis == "z" else 8), **own_keys.get(kind, {})}
    else:
        centre = spread(2, 40 * pulses)
        width = min(spread(0.02, 6), centre / 6)
        triangle = [[centre - width, 0], [centre, 1], [centre + width, 0]]
        keys = {"centre": centre, "width": width} if kind == "peak" else {"table": triangle}
        keys["rms"] = spread(0.05, 8)
    return {"axis": axis, "shape": str(kind), **keys}


def random_spec(random: np.random.Generator) -> nudd_hw.Spec:
    inner, outer = (int(order) for order in random.integers(1, 5, 2))
    sequence, pulses = [
        ({"moos": ["X"], "orders": [inner + outer]}, inner + outer),
        ({"moos": ["X", "Y"], "orders": [inner, outer]}, (inner + 1) * (outer + 1)),
        ({"moos": ["Y", "X"], "orders": [inner, outer]}, (inner + 1) * (outer + 1)),
        ({"family": "cpmg", "order": 2 * inner}, 2 * inner),
        ({"family": "xy4", "cycles": inner}, 4 * inner),
        ({"family": "xy8"}, 8),
    ][random.integers(6)]
    duration = 10 ** random.uniform(-4.7, -3)
    axes = ["z", *random.permutation(["x", "y"])][: random.integers(1, 4)]
    noise = {"spectra": [random_spectrum(random, str(axis), duration, pulses) for axis in axes]}
    if random.random() < 0.6:
        noise["flip_error"] = random.uniform(-0.03, 0.03)
    if random.random() < 0.4:
        noise["detuning"] = random.uniform(-2, 2) / duration
    pi = {"shape": "square", "duration": int(random.integers(10, 60)) * 1e-9, "amplitude": 0.5}
    return nudd_hw.Spec(
        calibration={"qubits": {"q0": {"pi": pi}}},
        sequence={**sequence, "duration": duration},
        experiment={"states": [str(random.choice(["+x", "+y", "+z"]))]},
        noise=noise,
    )


def budget_over_truth(seed: int) -> tuple[float, bool]:
    """The ratio, and whether the budget says that it may be too low."""
    random = np.random.default_rng(seed)
    spec = random_spec(random)
    [schedule] = nudd_hw.compile_spec(spec)
    budget = nudd_hw.error_budget(spec, [schedule])
    ratio = budget.rows[0].losses.total / stepped_loss(spec.noise, schedule, random)
    return ratio, any("too low" in note for note in budget.notes)


def dry_run_finds_order(seed: int) -> bool | None:
    """Whether the order fitted over the budget's range has the budget's order in its interval. None with no range."""
    random = np.random.default_rng(seed)
    layers, cutoff = int(random.integers(1, 3)), 10 ** random.uniform(0, 2)
    axes = "zxy"[: random.integers(1, 4) if layers == 2 else 1]
    spectra = [{"axis": axis, "cutoff": cutoff, "rms": cutoff * 10 ** random.uniform(-0.7, 0.7)} for axis in axes]
    pi = {"shape": "square", "duration": int(random.integers(10, 200)) * 1e-9, "amplitude": 0.5}
    sequence = {"moos": ["X", "Y"][:layers], "orders": random.integers(1, 5, layers).tolist()}
    spec = nudd_hw.Spec(
        calibration={"qubits": {"q0": {"pi": pi}}},
        sequence={**sequence, "duration": 0.2 / cutoff},
        experiment={"states": [str(random.choice(["+x", "+y"]))]},
        emulate={"engine": "numpy", "realizations": 64},
        noise={"spectra": spectra, "flip_error": float(random.choice([0, 0.002]))},
    )
    visible = nudd_hw.error_budget(spec).visible
    if not visible.low:
        return None
    sweep = {"start": visible.low, "stop": visible.high, "points": 10, "scale": "log"}
    [fit] = nudd_hw.run(spec.replace(sequence={**sequence, "duration": sweep})).fits
    return bool(
        fit.order and round(fit.order.value) == visible.order and fit.order.low <= visible.order <= fit.order.high
    )


def heavy_hex_edges() -> list[tuple[int, int]]:
    """156 qubits: eight rows of 16, and four bridges between each row and the next."""
    edges = [(16 * row + column, 16 * row + column + 1) for row in range(8) for column in range(15)]
    for row in range(7):
        for number, column in enumerate(range(1 if row % 2 else 3, 16, 4)):
            bridge = 128 + 4 * row + number
            edges += [(16 * row + column, bridge), (bridge, 16 * (row + 1) + column)]
    return edges


def chip_spec() -> nudd_hw.Spec:
    """No two qubits and no two couplings are equal, as on a real device."""
    random = np.random.default_rng(SEED)

    def qubit() -> dict:
        pi = {"shape": "drag", "duration": 32e-9, "sigma": 8e-9, "amplitude": random.uniform(0.3, 0.5)}
        return {
            "pi": {**pi, "beta": random.uniform(-0.38e-9, -0.34e-9)},
            "anharmonicity": random.uniform(-320e6, -300e6),
            "t1": random.uniform(100e-6, 200e-6),
            "t2": random.uniform(60e-6, 150e-6),
        }

    couplings = [{"qubits": [f"q{a}", f"q{b}"], "zz": random.uniform(30e3, 100e3)} for a, b in heavy_hex_edges()]
    return nudd_hw.Spec(
        calibration={"qubits": {f"q{k}": qubit() for k in range(156)}, "couplings": couplings},
        sequence={
            "moos": ["XI", "IX"],
            "orders": [2, 2],
            "qubits": "all",
            "stagger": True,
            "duration": {"start": 4e-6, "stop": 40e-6, "points": 10},
        },
        experiment={"states": ["+x"]},
        noise={"flip_error": 0.005, "detuning": 20e3, "spectra": [{"cutoff": 20e3, "rms": 10e3}]},
    )


def figures() -> Iterator[Figure]:
    ratios, warned = map(np.array, zip(*on_all_cores(budget_over_truth, range(SEED, SEED + SPECS)), strict=True))
    within = int((abs(np.log2(ratios)) <= 1).sum())
    result = f"{within} within a factor of 2; from {ratios.min():.2f} to {ratios.max():.2f} times the Monte Carlo"
    yield Figure(f"The total of {SPECS} random specs", result, "95% within 2", within >= 0.95 * SPECS)
    silent = int(((ratios < 0.1) & ~warned).sum())
    yield Figure("10 times too low, and does not say that it may be", f"{silent} specs", "none", silent == 0)

    found = [each for each in on_all_cores(dry_run_finds_order, range(SEED, SEED + RANGE_SPECS)) if each is not None]
    result = f"in {sum(found)} of the {len(found)} specs that get a range, of {RANGE_SPECS}"
    yield Figure(
        "A dry run over the range in which the order shows finds it", result, "all", bool(found) and all(found)
    )

    spec = chip_spec()
    with tempfile.TemporaryDirectory() as folder:
        spec.save(path := Path(folder) / "chip.toml")
        seconds = command_seconds(sys.executable, "-m", "nudd_hw", "compile", path)
    rows = nudd_hw.error_budget(spec).rows
    result = f"{seconds:.1f} s, with the budget at {len(rows)} of the durations"
    case = "`nudd compile`: 10 durations, staggered on a heavy-hex chip of 156 different transmons"
    yield Figure(case, result, "under 10 s", seconds < 10 and bool(rows))
