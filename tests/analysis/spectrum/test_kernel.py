"""The map from a spectrum to decays, against closed forms in the time domain and against a stepped Bloch vector."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.oracles import decays
from nudd_hw.analysis.spectrum import components
from nudd_hw.analysis.spectrum.curves import FlipPattern, MeasuredDecay, PulseTurn
from nudd_hw.analysis.spectrum.kernel import NoiseKernel
from nudd_hw.response.spectra import density
from nudd_hw.spec.noise import Spectrum

DURATIONS = np.geomspace(3e-6, 100e-6, 25)


def kernel_for(shares, phases=None, pulse=None, durations=DURATIONS):
    pattern = FlipPattern(shares, np.zeros(len(shares)) if phases is None else phases)
    return NoiseKernel([MeasuredDecay("", durations, durations, (pattern,) * len(durations))], pulse)


def parts_and_closed_forms(kernel):
    log = np.log
    return [
        (components.WhitePart(kernel, log([500])), decays.white(500)),
        (components.LorentzianPart(kernel, log([1e10, 2e4])), decays.lorentzian(1e5, 2e4)),
        (components.PowerPart(kernel, np.array([log(900), -1.2])), decays.power_law(900, kernel.reference, -1.2)),
        (components.CutPowerPart(kernel, np.array([log(2e10 / 2e5), 1, log(2e5)])), decays.ohmic(1e5, 2e5)),
        (components.LinePart.at(kernel, 1e9, 2.1e5, 8e3), decays.gaussian_line(1e9**0.5, 2.1e5, 8e3)),
        (components.LinePart.at(kernel, 1e9, 2.1e5, 100), decays.gaussian_line(1e9**0.5, 2.1e5, 100)),
        (components.WingedLinePart.at(kernel, 1e9, 2.1e5, 8e3), decays.lorentzian(1e9**0.5, 8e3, 2.1e5)),
    ]


@pytest.mark.parametrize("shares", [decays.cpmg(1), decays.cpmg(32), decays.udd(7)], ids=["echo", "cpmg", "udd"])
def test_every_part_gives_the_closed_form(shares):
    for part, closed_form in parts_and_closed_forms(kernel_for(shares)):
        exact = decays.chi([closed_form], shares, DURATIONS)
        assert part.chi() == pytest.approx(exact, rel=0.01, abs=3e-4 * exact.max()), part.title


def test_a_free_decay_sees_static_noise():
    part = components.LorentzianPart(kernel_for(np.zeros(0)), np.log([1e8, 100]))
    assert part.chi() == pytest.approx(decays.chi([decays.lorentzian(1e4, 100)], np.zeros(0), DURATIONS), rel=0.005)


def test_the_entry_in_the_noise_file_is_the_density_that_was_fitted():
    frequencies = np.geomspace(1e4, 2.3e5, 200)
    for part, _ in parts_and_closed_forms(kernel_for(decays.cpmg(4))):
        fitted = part.density(frequencies)
        assert density(Spectrum(**part.entry()), frequencies) == pytest.approx(fitted, abs=1e-9 * fitted.max())


@pytest.mark.parametrize("phases", [[0] * 8, [90] * 8, [0, 90, 0, 90, 90, 0, 90, 0], [30, 0, 90, 0, 30, 120, 90, 180]])
def test_real_pulses_against_a_stepped_rotation(phases):
    """Pulses fill 40% of the window. Noise turns a state on x by its toggled y and z parts."""
    steps, length, duration, phases = 800, 40, 8e-6, np.radians(phases)
    frame, toggled = Rotation.identity(), []
    for step in range(steps):
        pulse, place = divmod(step, steps // 8)
        axis = np.array([np.cos(phases[pulse]), np.sin(phases[pulse]), 0])
        half = Rotation.from_rotvec(axis * np.pi / length / 2 * (30 <= place < 30 + length))
        toggled.append((half * frame).inv().apply([0, 0, 1]))
        frame = half * half * frame
    lags = np.subtract.outer(*[np.arange(steps) * duration / steps] * 2)
    across = np.array(toggled)[:, 1:] * duration / steps
    turn = PulseTurn(length * duration / steps, np.linspace(0, np.pi, 65))
    kernel = kernel_for(decays.cpmg(8), phases, turn, np.array([duration]))
    for centre in (2.5e5, 5e5, 1.5e6):
        correlation = 1e8 * np.cos(2 * np.pi * centre * lags) * np.exp(-2 * (np.pi * 3e4 * lags) ** 2)
        exact = 2 * np.pi**2 * np.trace(across.T @ correlation @ across)
        assert components.LinePart.at(kernel, 1e8, centre, 3e4).chi() == pytest.approx([exact], rel=0.01)
