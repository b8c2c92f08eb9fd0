"""One qubit with square pulses under Gaussian noise on z: a plain Monte Carlo, and the baselines that a lab would try.

A pulse is (start, end, angle, phase), in seconds and radians. Spectra are a spec's tables, in Hz.
Nothing here calls the package.
"""

from collections.abc import Iterator

import numpy as np

_STEPS_A_PULSE = 4
_DRAWS_FOR_PHASES = 100  # Sequences with the same times differ little, so few draws tell them apart.
_NODES_A_PEAK = 5  # a filter function's peaks are 1 / T wide
_HIGHEST_CYCLES = 300  # in the window, for spectra with no cutoff
_PHASES = {"X": [0], "Y": [90], "+-X": [0, 180], "+-Y": [90, 270], "++--X": [0, 0, 180, 180], "XY": [0, 90]}


def sinusoids(spectra: list[dict], duration: float) -> tuple[np.ndarray, np.ndarray]:
    """Angular frequencies at the middle of narrow bins, and the variance in each bin in (rad/s)^2."""
    hertz, variances = np.concatenate([_bins(spectrum, duration) for spectrum in spectra], axis=1)
    return 2 * np.pi * hertz, (2 * np.pi) ** 2 * variances


def _bins(spectrum: dict, duration: float) -> tuple[np.ndarray, np.ndarray]:
    shape, step = spectrum["shape"], 1 / (_NODES_A_PEAK * duration)
    if shape == "peak":
        centre, width = spectrum["centre"], spectrum["width"]
        edges = np.linspace(-5, 5, 41 + int(10 * width / step))
        middles = (edges[1:] + edges[:-1]) / 2
        shares = np.exp(-(middles**2) / 2)
        return centre + width * middles, spectrum["rms"] ** 2 * shares / shares.sum()
    low, high = spectrum.get("low_cutoff", 0), spectrum.get("cutoff", np.inf)
    top = min(high, _HIGHEST_CYCLES / duration)
    slow = np.geomspace(low or 1e-5 * step, min(10 * step, top), 80)
    edges = np.union1d(slow, np.linspace(low, top, 100 + int(top / step)))
    if shape == "lorentzian":
        below = np.arctan(edges / spectrum["width"]) / np.arctan(high / spectrum["width"])
    elif shape == "1/f":
        below = np.log(edges / low) / np.log(high / low)
    else:
        below = (edges / high) ** (spectrum.get("exponent", 0) + 1)
    return (edges[1:] + edges[:-1]) / 2, spectrum["rms"] ** 2 * np.diff(below)


def chi(noise: tuple[np.ndarray, np.ndarray], shares: np.ndarray, duration: float) -> float:
    """The coherence is exp(-chi) for instant pulses at these shares of the window."""
    omega, variances = noise
    jumps = np.diff(np.concatenate([[0], (-1.0) ** np.arange(len(shares) + 1), [0]]))
    transform = np.exp(1j * np.outer(omega, np.concatenate([[0], shares, [1]]) * duration)) @ jumps / omega
    return float(variances @ np.abs(transform) ** 2 / 2)


def mean_loss(
    pulses: list[tuple], duration: float, noise: tuple, normals: np.ndarray, flip_error: float = 0, detuning: float = 0
) -> float:
    """Over +x, +y and +z, prepared and measured perfectly. `normals[2 * sinusoids, draws]` fix the draws."""
    omega, variances = noise
    edges, drives = [0.0], []
    for start, end, angle, phase in pulses:
        edges += list(np.linspace(start, end, _STEPS_A_PULSE + 1))
        drives += [0] + [angle / _STEPS_A_PULSE * np.exp(1j * phase)] * _STEPS_A_PULSE
    edges, drives = np.array([*edges, max(duration, edges[-1])]), np.array([*drives, 0], dtype=complex)
    integrals = np.diff(np.exp(1j * np.outer(edges - duration / 2, omega)), axis=0) * np.sqrt(variances) / omega
    about_z = np.hstack([integrals.real, integrals.imag]) @ normals + 2 * np.pi * detuning * np.diff(edges)[:, None]
    (a, b), (c, d) = _evolved(drives, np.zeros((len(drives), 1))), _evolved((1 + flip_error) * drives, about_z)
    # The unwanted rotation by an angle loses 2/3 sin^2(angle / 2), as a mean over the three axes.
    upper, lower = a.conj() * c + b.conj() * d, a * d - b * c
    return float(2 / 3 * np.mean(upper.imag**2 + np.abs(lower) ** 2))


def _evolved(drives: np.ndarray, about_z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    up, down = np.ones(about_z.shape[1], dtype=complex), np.zeros(about_z.shape[1], dtype=complex)
    for drive, z in zip(drives, about_z, strict=True):
        angle = np.sqrt(abs(drive) ** 2 + z**2)
        cos, sin = np.cos(angle / 2), -0.5j * np.sinc(angle / 2 / np.pi)
        up, down = cos * up + sin * (z * up + drive.conj() * down), cos * down + sin * (drive * up - z * down)
    return up, down


def baseline_times(budget: int) -> Iterator[tuple[str, np.ndarray]]:
    """CPMG with every count, and every UDD with every number of cycles. The pulse that ends the window is left out."""
    for count in range(1, budget + 1):
        yield f"CPMG-{count}", (np.arange(count) + 0.5) / count
    for order in range(3, budget + 1):
        cycle = np.sin(np.pi * np.arange(1, order + 1 + order % 2) / (2 * order + 2)) ** 2
        for cycles in range(1, (budget + order % 2) // len(cycle) + 1):
            shares = (np.arange(cycles)[:, None] + cycle).ravel() / cycles
            yield f"UDD-{order} x {cycles}", shares[: len(shares) - order % 2]


def best_baseline(budget: int, duration: float, width: float, noise: tuple, normals: np.ndarray) -> tuple[float, str]:
    """The least `mean_loss` of the two timings with the least chi, each with the best of the usual axes and signs."""
    ranked = sorted(baseline_times(budget), key=lambda named: chi(noise, named[1], duration))
    fitting = [named for named in ranked if np.diff(named[1], prepend=0, append=1).min() * duration > width]
    losses = []
    for name, shares in fitting[:2]:
        versions = {}
        for pattern, degrees in _PHASES.items():
            phases = np.radians(np.resize(degrees, len(shares)))
            centres = zip(shares * duration, phases, strict=True)
            versions[pattern] = [(centre - width / 2, centre + width / 2, np.pi, phase) for centre, phase in centres]
        few = normals[:, :_DRAWS_FOR_PHASES]
        _, best = min((mean_loss(pulses, duration, noise, few), pattern) for pattern, pulses in versions.items())
        losses.append((mean_loss(versions[best], duration, noise, normals), f"{name} {best}"))
    return min(losses)
