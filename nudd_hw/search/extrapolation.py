"""The far ends of a law in the noise model: the slow one can be absurd, and the fast one costs time for nothing."""

import math
from collections.abc import Callable

import numpy as np

from nudd_hw.response.spectra import density
from nudd_hw.spec.noise import Noise, Spectrum

# A sequence with a pulse passes little below this many cycles in its window.
_STATIC_CYCLES = 0.25
# A law is levelled if its rms is over this share of the Rabi frequency, and levelling divides the rms by this much.
_HARMFUL_SHARE, _MOSTLY_EXTRAPOLATED = 0.01, 3.0
# A tail is left out if it causes this share of the loss, and begins above so many times the passband.
_FAINT_SHARE, _FEWEST_HARMONICS = 0.005, 24
# A law that rises faster acts through its far end.
_STEEPEST_SHORTENED = 0.5


def with_level_extrapolation(noise: Noise, duration: float, pulse_width: float) -> tuple[Noise, float | None]:
    """The noise, and the frequency in Hz below which its best fit was levelled. None if that was left as it is.

    Echoes are blind to static noise, so a steep law fits them as well with megahertz of it as with none. Played against
    real pulses, that much would spoil every sequence, although the measured decays show that the pulses work.
    """
    if noise.measured is None or not noise.measured.band[0]:
        return noise, None
    knee = min(noise.measured.band[0], _STATIC_CYCLES / duration)
    harmful = _HARMFUL_SHARE / (2 * pulse_width)
    levelled = _with_each_spectrum(noise, lambda spectrum: _levelled(spectrum, knee, harmful))
    return levelled, knee if levelled.spectra != noise.spectra else None


def without_faint_tails(noise: Noise, duration: float, pulses: int) -> Noise:
    """With each power law ended where the rest of it no longer matters to a sequence of up to so many pulses."""
    return _with_each_spectrum(noise, lambda spectrum: [_shortened(spectrum, (pulses + 1) / (2 * duration))])


def _with_each_spectrum(noise: Noise, change: Callable[[Spectrum], list[Spectrum]]) -> Noise:
    """In the best fit and in its alternatives. If nothing changes it is the same object, which knows its file."""
    versions = [noise.spectra, *(noise.measured.alternatives if noise.measured else ())]
    changed = [tuple(part for spectrum in version for part in change(spectrum)) for version in versions]
    if changed == versions:
        return noise
    return noise.replace(
        spectra=changed[0], measured=noise.measured and noise.measured.replace(alternatives=changed[1:])
    )


def _shortened(spectrum: Spectrum, passband: float) -> Spectrum:
    """Above x times the passband, a law f^a causes the share 4 x^(a - 1) / (pi^2 (1 - a)) of CPMG's loss."""
    exponent = -1.0 if spectrum.shape == "1/f" else spectrum.exponent
    if exponent is None or exponent > _STEEPEST_SHORTENED or not spectrum.is_on or spectrum.axis != "z":
        return spectrum
    ratio = (_FAINT_SHARE * math.pi**2 * (1 - exponent) / 4) ** (1 / (exponent - 1))
    cutoff = max(ratio, _FEWEST_HARMONICS) * max(passband, spectrum.low_cutoff or 0)
    return _with_band(spectrum, cutoff, cutoff=cutoff) if cutoff < (spectrum.cutoff or 0) else spectrum


def _with_band(law: Spectrum, inside: float, **cutoffs: float) -> Spectrum:
    """The same density between other cutoffs. The frequency `inside` lies in both bands."""
    unit_law, at = law.replace(rms=1.0, **cutoffs), np.array([inside])
    return unit_law.replace(rms=math.sqrt(density(law, at)[0] / density(unit_law, at)[0]))


def _levelled(spectrum: Spectrum, knee: float, harmful: float) -> list[Spectrum]:
    """With the same density well above the knee."""
    rms, parts = spectrum.rms or 0.0, [spectrum]
    if rms <= harmful:
        return parts
    if spectrum.shape == "lorentzian" and spectrum.width and spectrum.width < knee and not spectrum.cutoff:
        parts = [spectrum.replace(width=knee, rms=rms * (spectrum.width / knee) ** 0.5)]
    elif spectrum.shape == "power" and (spectrum.low_cutoff or knee) < knee < (spectrum.cutoff or knee):
        law, height = _with_band(spectrum, knee, low_cutoff=knee), float(density(spectrum, np.array([knee]))[0])
        parts = [law, spectrum.replace(exponent=0, low_cutoff=None, cutoff=knee, rms=(height * knee) ** 0.5)]
    left = sum((part.rms or 0.0) ** 2 for part in parts) ** 0.5
    return parts if _MOSTLY_EXTRAPOLATED * left < rms else [spectrum]
