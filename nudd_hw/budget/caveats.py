"""What a budget assumes and leaves out, and where its figures may be off, in words."""

import math
from collections.abc import Sequence

from nudd_hw.budget.result import BudgetRow
from nudd_hw.errors import brief, listing
from nudd_hw.response.bath_error import MAX_LEVELS
from nudd_hw.response.losses import Effort, Exposure
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise, Spectrum
from nudd_hw.spec.options import CompileOptions
from nudd_hw.units import format_quantity

# Causes are combined as if independent, which is off by about as large a share as the loss itself.
_ROUGH_LOSS = 0.1
# ZZ that turns a pair by this much between two pulses changes how the errors of the pulses add up.
_STRONG_ZZ_RADIANS = 0.5
# Where the first order of a weaker ZZ cancels, its second can still reach about this loss.
_LEAST_LOSS_BESIDE_ZZ = 1e-6
_RMS_SHARE_OF_BAND = 0.2


def assumed_noise(options: CompileOptions, duration: float) -> tuple[Noise, str]:
    """A spec with no [noise] gets what its passes design against, with frequencies of at most 1 / `duration`."""
    most = float(f"{1 / duration:.2g}")
    band, detuning = min(options.band, most), min(options.detuning, most)
    rms = _RMS_SHARE_OF_BAND * band
    noise = Noise(flip_error=options.flip_error, detuning=detuning, spectra=(Spectrum(cutoff=band, rms=rms),))
    return noise, (
        f"There is no [noise], so this assumes angles off by {100 * options.flip_error:g}%, a detuning of "
        f"{format_quantity(detuning, 'Hz')}, and {format_quantity(rms, 'Hz')} rms of flat z noise up to "
        f"{format_quantity(band, 'Hz')}, beside the calibration's T1, T2 and couplings. "
        "A dry run has the calibration's alone."
    )


def left_out(noise: Noise, schedule: Schedule) -> list[str]:
    qubits = [schedule.calibration.qubits[name] for name in schedule.qubits]
    named = [name for each in (noise.detuning, noise.flip_error) if isinstance(each, dict) for name in each]
    named += [name for each in noise.spectra for name in each.qubits or ()]
    named += [name for each in noise.couplings or () for name in each.qubits]
    strangers = listing(brief(name) for name in dict.fromkeys(named) if name not in schedule.qubits)
    too_large = noise.bath and 2 ** (len(qubits) + noise.bath.spins) > MAX_LEVELS
    if noise.readout_error is None:
        misread = noise.from_calibration and any(qubit.readout.error_0 for qubit in qubits)
    else:
        misread = noise.readout_error > 0
    leaks = any(qubit.anharmonicity for qubit in qubits)
    too_low = "so the total may be far too low"
    notes = {
        f"The noise on {strangers} is left out: the sequence has no such qubit.": strangers,
        f"noise.hamiltonian is left out, {too_low}. Only the ideal model of the emulator reads it.": noise.hamiltonian,
        f"The spin bath has over {MAX_LEVELS} levels with the qubits and is left out, {too_low}. Emulate the spec.": (
            too_large
        ),
        "Leakage to the third level is left out, so a small total may be too low. The emulator has it"
        f"{', on up to three qubits' if len(qubits) > 3 else ''}.": leaks,
        "Readout errors are left out. The emulator has them.": misread and schedule.state,
    }
    return [text for text, applies in notes.items() if applies]


def mixes_with_zz(exposure: Exposure) -> bool:
    """Whether noise on x or y acts on a coupled qubit. Its product with ZZ is an error of its own."""
    coupled = {qubit for pair in exposure.couplings for qubit in pair}
    return any(noise.axis != 2 for qubit in coupled for noise in exposure.qubit_noises[qubit].axes)


def approximations(longest: Exposure, rows: Sequence[BudgetRow]) -> list[str]:
    """`longest` is the last point of the sweep."""
    schedule, notes = longest.schedule, []
    if len(schedule.qubits) > 2 and longest.couplings:
        notes.append(
            "This is by neighbourhoods: each qubit under its own noise, and each coupled pair under its ZZ, "
            "with their errors taken as independent."
        )
    if longest.effort.steps < Effort().steps:
        notes.append(f"To save time, each shaped pulse is taken as {longest.effort.steps} steps.")
    if not longest.effort.draws and any(noise.axes for noise in longest.qubit_noises):
        notes.append(
            "To save time, the spectra count only to first order. If they are strong or act on several axes, "
            "the total may be far too low or too high. Emulate the spec."
        )
    elif any(noise.has_undrawn_line for noise in set(longest.qubit_noises)):
        notes.append(
            "A line far above the pulse rate counts only to first order. Noise on other axes can shift it onto a peak "
            "of the filter function, so the total may be too low. Emulate the spec."
        )
    delay = schedule.length / (longest.qubit_noises[0].pulses + 1)
    strong_zz = max(map(math.fabs, longest.couplings.values()), default=0) * delay > _STRONG_ZZ_RADIANS
    hides_products = longest.couplings and min(row.losses.total for row in rows) < _LEAST_LOSS_BESIDE_ZZ
    if mixes_with_zz(longest) or strong_zz or hides_products:
        notes.append(
            "ZZ counts to first order, without its products with itself and with other noise, so the total may be "
            "too low. Emulate the spec."
        )
    local = [loss for row in rows for loss in (*row.qubits.values(), *row.edges.values())]
    if max(local) > _ROUGH_LOSS or (longest.bath and max(row.losses.total for row in rows) > _ROUGH_LOSS):
        which = "Losses" if len(schedule.qubits) == 1 else "A qubit's or a pair's losses"
        notes.append(f"{which} above {_ROUGH_LOSS:g} are rough, in each state. Emulate the spec for those.")
    return notes
