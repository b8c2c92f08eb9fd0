"""What one qubit must be protected from: the model's noise, the noise that no data rule out, and faulty pulses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.response.draws import AxisNoise
from nudd_hw.response.spectra import density, merged_modes
from nudd_hw.spec.noise import Noise, Spectrum, for_qubit, spectra_on
from nudd_hw.spec.options import CompileOptions

Z_AXIS = 2
# The data bound the noise that they leave room for at 95%, and for each band of frequencies alone. This share of the
# bound is expected in all bands at once.
_EXPECTED_SHARE_OF_BOUND = 0.25
# Above this many radians for each pulse, three times CPMG's passband, all sequences of one count pass about the same.
_UNSEEN_RADIANS_PER_PULSE = 3 * math.pi
# Four nodes for each of a filter function's peaks, which are 2 pi radians wide.
_NODE_RADIANS = math.pi / 2
# As in the choice of signs: a default detuning turns the qubit by at most this many radians between echoes.
_DEFAULT_DETUNING_RADIANS = 1.5
_FAULT_CASES, _DRAWN_MODES = 64, 200
# The reciprocal of the golden ratio, whose multiples fill an interval most evenly.
_GOLDEN = (math.sqrt(5) - 1) / 2


class SpectralNoise(NamedTuple):
    """Modes in rad a tick. `white[axis]` is the loss a tick from noise that is the same at all frequencies."""

    axes: tuple[AxisNoise, ...]
    white: Array


class FaultRange(NamedTuple):
    """Angles are off by up to the share `flip_error`, and the qubit's frequency by up to `detuning` Hz."""

    flip_error: float
    detuning: float


@dataclass(frozen=True, eq=False)
class FaultCases:
    """Each case has a factor on the angles, a detuning in rad a tick, and one draw of the noise on z.

    That draw turns the qubit by Re sum_k phasors[case, k] exp(i omegas[k] t) up to the tick t.
    """

    gains: Array
    detunings: Array
    omegas: Array
    phasors: Array


def fault_range(options: CompileOptions, duration: float, pulses: int) -> FaultRange:
    """The default detuning suits windows of microseconds. In longer ones it is cut to what a lab could live with."""
    bearable = _DEFAULT_DETUNING_RADIANS / (math.tau * duration / (2 * pulses))
    is_stated = "detuning" in options.model_fields_set
    return FaultRange(options.flip_error, options.detuning if is_stated else min(options.detuning, bearable))


def possible_spectra(noise: Noise) -> Sequence[Sequence[Spectrum]]:
    """Equally likely versions of the model."""
    return noise.measured.alternatives if noise.measured and noise.measured.alternatives else [noise.spectra]


def mean_noise(
    versions: Sequence[Sequence[Spectrum]], name: str, duration: float, dt: float, pulses: int
) -> SpectralNoise:
    """A first-order loss is linear in the spectrum, so its mean over the versions is that under their mean."""
    spectra = [spectrum for version in versions for spectrum in spectra_on(name, version)]
    axes, white = [], np.zeros(3)
    for axis, letter in enumerate("xyz"):
        along = [spectrum for spectrum in spectra if spectrum.axis == letter]
        white[axis] = math.pi**2 / 2 * dt * sum(each.density or 0 for each in along if _is_white(each))
        if coloured := [spectrum for spectrum in along if not _is_white(spectrum)]:
            omegas, variances = merged_modes(coloured, duration, pulses)
            axes.append(AxisNoise(axis, omegas * dt, variances * dt**2 / len(versions)))
    return SpectralNoise(tuple(axes), white / len(versions))


def _is_white(spectrum: Spectrum) -> bool:
    return spectrum.shape == "white" and spectrum.cutoff is None


def unseen_noise(noise: Noise, name: str, duration: float, dt: float, pulses: int) -> AxisNoise | None:
    """Noise on z that a fitted model lacks and its data allow. None for a model that was typed in.

    Where the data say nothing, it is as strong as the mean of the measured band, or as the model there.
    """
    if noise.measured is None:
        return None
    highest = _UNSEEN_RADIANS_PER_PULSE * (pulses + 1)
    radians = np.append(np.geomspace(0.01, 1, 5), np.arange(_NODE_RADIANS, highest, _NODE_RADIANS))
    edges = radians / (math.tau * duration)
    hertz = (edges[1:] + edges[:-1]) / 2
    spectra = [spectrum for spectrum in spectra_on(name, noise.spectra) if spectrum.axis == "z"]
    low, high = noise.measured.band
    model = sum((density(spectrum, hertz) for spectrum in spectra), np.zeros(len(hertz)))
    allowed = np.where((low <= hertz) & (hertz <= high), 0.0, np.inf)
    for start, stop, _, line_rms in noise.measured.unseen:
        allowed[(start <= hertz) & (hertz < stop)] = _EXPECTED_SHARE_OF_BOUND * line_rms**2 / (stop - start)
    expected = np.minimum(allowed, np.maximum(model, _mean_density(spectra, low, high)))
    return AxisNoise(Z_AXIS, math.tau * dt * hertz, (math.tau * dt) ** 2 * expected * np.diff(edges))


def _mean_density(spectra: Sequence[Spectrum], low: float, high: float) -> float:
    if not spectra:
        return 0.0
    # Modes hold the power of a narrow line, which samples of the density would miss.
    omegas, variances = merged_modes(spectra, 1 / high, 1)
    inside = (math.tau * low <= omegas) & (omegas <= math.tau * high)
    return float(variances[inside].sum()) / math.tau**2 / (high - low)


def fault_cases(
    noise: Noise, name: str, faults: FaultRange, spectral: SpectralNoise, dt: float, spacing: float
) -> FaultCases:
    """Spread evenly over the range around the noise's own errors. `spacing` is the ticks between pulses.

    The noise is drawn too, because it turns the qubit between pulses and so keeps their errors from cancelling.
    """
    numbers = np.arange(_FAULT_CASES) + 0.5
    angle_shares, detuning_shares = 2 * numbers / _FAULT_CASES - 1, 2 * (numbers * _GOLDEN % 1) - 1
    gains = 1 + for_qubit(noise.flip_error, name) + faults.flip_error * angle_shares
    detunings = math.tau * dt * (for_qubit(noise.detuning, name) + faults.detuning * detuning_shares)
    on_z = [(each.omegas, each.variances) for each in spectral.axes if each.axis == Z_AXIS]
    omegas, variances = on_z[0] if on_z else np.zeros((2, 0))
    strongest = np.argsort(variances / np.hypot(omegas, 2 / spacing) ** 2)[-_DRAWN_MODES:]
    omegas = np.maximum(omegas[strongest], 1e-9 / spacing)
    normals = np.random.default_rng(0).normal(size=(_FAULT_CASES, len(omegas), 2)) @ [1, 1j]
    return FaultCases(gains, detunings, omegas, normals * np.sqrt(variances[strongest]) / omegas)
