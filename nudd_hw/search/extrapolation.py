"""Levelling off a fitted law where it would climb without bound below the measured band.

Echoes are blind to static noise, so a steep law fits them as well with megahertz of it as with none. Played against
real pulses, that much would spoil every sequence, although the measured decays show that the pulses work.
"""

import numpy as np

from nudd_hw.response.spectra import density
from nudd_hw.spec.noise import Noise, Spectrum

# A sequence with a pulse passes little below this many cycles in its window.
_STATIC_CYCLES = 0.25
# A law is levelled if its rms is over this share of the Rabi frequency, and levelling divides the rms by this much.
_HARMFUL_SHARE, _MOSTLY_EXTRAPOLATED = 0.01, 3.0


def with_level_extrapolation(noise: Noise, duration: float, pulse_width: float) -> tuple[Noise, float | None]:
    """The noise, and the frequency in Hz below which its best fit was levelled. None if that was left as it is."""
    if noise.measured is None or not noise.measured.band[0]:
        return noise, None
    knee = min(noise.measured.band[0], _STATIC_CYCLES / duration)
    harmful = _HARMFUL_SHARE / (2 * pulse_width)
    best, *alternatives = (
        tuple(part for spectrum in version for part in _levelled(spectrum, knee, harmful))
        for version in (noise.spectra, *noise.measured.alternatives)
    )
    levelled = noise.replace(spectra=best, measured=noise.measured.replace(alternatives=alternatives))
    return levelled, knee if best != noise.spectra else None


def _levelled(spectrum: Spectrum, knee: float, harmful: float) -> list[Spectrum]:
    """With the same density well above the knee."""
    rms, parts = spectrum.rms or 0.0, [spectrum]
    if rms <= harmful:
        return parts
    if spectrum.shape == "lorentzian" and spectrum.width and spectrum.width < knee and not spectrum.cutoff:
        parts = [spectrum.replace(width=knee, rms=rms * (spectrum.width / knee) ** 0.5)]
    elif spectrum.shape == "power" and (spectrum.low_cutoff or knee) < knee < (spectrum.cutoff or knee):
        unit_law, at_knee = spectrum.replace(low_cutoff=knee, rms=1.0), np.array([knee])
        height = float(density(spectrum, at_knee)[0])
        law = unit_law.replace(rms=(height / float(density(unit_law, at_knee)[0])) ** 0.5)
        parts = [law, spectrum.replace(exponent=0, low_cutoff=None, cutoff=knee, rms=(height * knee) ** 0.5)]
    left = sum((part.rms or 0.0) ** 2 for part in parts) ** 0.5
    return parts if _MOSTLY_EXTRAPOLATED * left < rms else [spectrum]
