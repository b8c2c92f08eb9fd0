"""One qubit with square pulses, stepped as a state vector through plain draws of noise on three axes.

It reads the values of a spec's noise and the list of a schedule's pulses, and calls nothing of the package.
"""

import math

import numpy as np

DRAWS = 1000
_FREQUENCIES, _LEAST_DELAY_STEPS, _PULSE_STEPS = 80, 300, 10


def _sinusoids(spectrum) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and standard deviations, both in Hz."""
    middles = (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES
    if spectrum.shape == "peak":
        offsets = 10 * (middles - 0.5)
        hertz, powers = spectrum.centre + spectrum.width * offsets, np.exp(-(offsets**2) / 2)
    elif spectrum.shape == "table":
        known, densities = np.array(spectrum.table).T
        hertz = known[0] + (known[-1] - known[0]) * middles
        powers = np.interp(hertz, known, densities)
    elif spectrum.shape == "1/f":
        hertz = spectrum.low_cutoff * (spectrum.cutoff / spectrum.low_cutoff) ** middles
        powers = np.ones(_FREQUENCIES)
    elif spectrum.shape == "lorentzian":
        hertz = spectrum.cutoff * middles**2
        powers = middles / (hertz**2 + spectrum.width**2)
    else:
        hertz, powers = spectrum.cutoff * middles, middles ** (spectrum.exponent or 0)
    return hertz, spectrum.rms * np.sqrt(powers / powers.sum())


def stepped_loss(noise, schedule, random: np.random.Generator) -> float:
    """The chance to end in 1, from 0."""
    fastest = max(_sinusoids(spectrum)[0].max() for spectrum in noise.spectra)
    steps = max(_LEAST_DELAY_STEPS, round(math.tau * fastest * schedule.length * schedule.dt))
    edges = [np.linspace(0, schedule.length, steps + 1)]
    edges += [np.linspace(pulse.start, pulse.start + pulse.length, _PULSE_STEPS + 1) for pulse in schedule.pulses]
    edges = np.unique(np.concatenate(edges)) * schedule.dt
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    rates = np.zeros((3, len(widths), DRAWS))
    rates[2] = math.tau * noise.detuning
    for pulse in schedule.pulses:
        playing = abs(middles / schedule.dt - pulse.start - pulse.length / 2) < pulse.length / 2
        rate = (1 + noise.flip_error) * pulse.angle / (pulse.length * schedule.dt)
        rates[0, playing] += rate * math.cos(pulse.phase)
        rates[1, playing] += rate * math.sin(pulse.phase)
    for spectrum in noise.spectra:
        hertz, sizes = _sinusoids(spectrum)
        means = np.exp(1j * math.tau * np.outer(middles, hertz)) * np.sinc(np.outer(widths, hertz)) * sizes
        normals = random.normal(size=(2 * len(hertz), DRAWS))
        rates["xyz".index(spectrum.axis)] += math.tau * np.hstack([means.real, means.imag]) @ normals
    up, down = np.ones(DRAWS, dtype=complex), np.zeros(DRAWS, dtype=complex)
    for x, y, z in (rates * widths[:, None] / 2).swapaxes(0, 1):
        angle = np.sqrt(x * x + y * y + z * z)
        cos, sin = np.cos(angle), -1j * np.sinc(angle / math.pi)
        up, down = cos * up + sin * (z * up + (x - 1j * y) * down), cos * down + sin * ((x + 1j * y) * up - z * down)
    return float(np.mean(abs(down) ** 2))
