"""The exact coherence exp(-chi) under Gaussian noise along z and instant pulses. Spectra are a spec's tables, in Hz."""

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


def pulse_shares(sequence: dict) -> np.ndarray:
    """The pulses' times as shares of the window, from the textbook formulas."""
    if "moos" in sequence:
        (count,) = sequence["orders"]
        return np.sin(np.pi * np.arange(1, count + 1) / (2 * count + 2)) ** 2
    count = {"free": 0, "hahn": 1, "xy4": 4, "xy8": 8}.get(sequence["family"], sequence.get("order"))
    return (np.arange(count) + 0.5) / max(count, 1)


def chi(spectrum: dict, shares: np.ndarray, duration: float) -> float:
    """Half of the variance of the phase. The sign function jumps by `jumps` at `edges`."""
    edges = np.concatenate([[0], shares, [1]]) * duration
    jumps = np.diff(np.concatenate([[0], (-1.0) ** np.arange(len(shares) + 1), [0]]))
    variance = (2 * np.pi * spectrum["rms"]) ** 2
    if spectrum["shape"] == "lorentzian":
        # The covariance is exp(-rate |t|), and its second integral (exp(-x) - 1 + x) / rate^2.
        rate = 2 * np.pi * spectrum["width"]
        x = rate * np.abs(edges[:, None] - edges).astype(np.longdouble)
        return float(-variance / 2 / rate**2 * (jumps @ (np.expm1(-x) + x) @ jumps))
    omega = np.pi * spectrum["cutoff"] * (_NODES + 1)
    transform = np.exp(1j * np.outer(omega, edges)) @ jumps / omega
    return float(variance / 2 * (_WEIGHTS / 2) @ np.abs(transform) ** 2)
