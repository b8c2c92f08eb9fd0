"""Whether a calibration serves a sequence on a clock."""

import math

from nudd_hw.errors import InputError, brief, nearest
from nudd_hw.schedule.waveform import on_clock, rabi_rate
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.sequence import Sequence
from nudd_hw.units import seconds

# A drive's nonlinearity explains a few percent of a pulse's area. More is most likely a wrong amplitude.
_AREA_TOLERANCE = 0.05


def chosen_qubits(sequence: Sequence, calibration: Calibration) -> tuple[str, ...]:
    default = tuple(calibration.qubits) if sequence.needs_chip else tuple(calibration.qubits)[: sequence.qubit_count]
    names = sequence.qubit_names or default
    if len(names) < sequence.qubit_count:
        raise InputError(
            f"sequence.{'moos' if sequence.moos else 'times'} acts on {sequence.qubit_count} qubits, "
            f"but the calibration has {len(names)}. "
            "Use shorter Pauli strings or another calibration."
        )
    for name in names:
        if name not in calibration.qubits:
            raise InputError(
                f"sequence.qubits: the calibration has no qubit {brief(name)}. {nearest(name, calibration.qubits)}"
            )
    return names


def check_pulses(calibration: Calibration, name: str, profile: Profile) -> list[str]:
    """Refuse a qubit's pulses if they cannot be played, and return warnings about the rest."""
    qubit, warnings = calibration.qubits[name], []
    if profile.backend_kind.plays_gates and qubit.qiskit.qubit is None:
        warnings.append(
            "a circuit plays the device's own x gate, so its timing holds only if that lasts as long as "
            f"qubits.{name}.pi, {seconds(qubit.pi.duration)}. Import the device with `nudd device`, or confirm "
            f"this by setting qubits.{name}.qiskit.qubit."
        )
    for key, angle in (("pi", math.pi), ("half_pi", math.pi / 2), ("z", math.pi)):
        if (pulse := getattr(qubit, key)) is None:
            continue
        place = f"qubits.{name}.{key}"
        try:
            waveform = on_clock(pulse, angle, profile)
        except InputError as error:
            raise InputError(f"{calibration.place}: {place}: {error}") from None
        if waveform.peak > qubit.max_amplitude + 1e-12:
            raise InputError(
                f"{calibration.place}: {place} peaks at {waveform.peak:.4g}, above the limit of "
                f"{qubit.max_amplitude:g}. Calibrate a longer, weaker pulse."
            )
        if not math.isclose(waveform.length * profile.tick, pulse.duration, rel_tol=1e-8):
            warnings.append(
                f"{place} lasts {pulse.duration / profile.tick:.6g} ticks, which this backend cannot play. It is "
                f"centred in {waveform.length} ticks ({seconds(waveform.length * profile.tick)}) with its area kept."
            )
        turned = waveform.area * profile.tick * rabi_rate(qubit, profile, "z" if key == "z" else "xy")
        if abs(turned / angle - 1) > _AREA_TOLERANCE:
            warnings.append(
                f"{place} has the area of a turn by {math.degrees(turned):.0f} degrees, not "
                f"{math.degrees(angle):.0f}. Check its amplitude, unless the drive is that far from linear."
            )
    return warnings
