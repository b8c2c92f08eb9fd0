"""When a digital output is active during one schedule."""

import math

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.markers import marker_edges, merged
from nudd_hw.backends.controllers.wiring import ControllerTraits, DigitalLine, switched_qubit
from nudd_hw.errors import InputError, listing
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.device.controller_settings import PhaseSwitch
from nudd_hw.spec.device.wiring import Marker
from nudd_hw.units import seconds

# A phase switch serves the pulses within this many radians of its own phase.
_SAME_PHASE = 1e-4
# Amplitudes within this share of each other differ only by floating-point error.
_SAME_AMPLITUDE = 1e-9


def gate_edges(line: DigitalLine, schedule: Schedule, traits: ControllerTraits, warnings: list[str]) -> Array:
    """The schedule's ticks at which the line becomes active and inactive, in turn."""
    spans = np.concatenate([_edges(source, schedule) for source in line.sources]).reshape(-1, 2)
    starts, ends = merged(spans[:, 0], spans[:, 1])
    if len(starts) < len(spans):
        raise InputError(
            f"the gates on the output of {line.name} touch or overlap, so a counter would see them as one. "
            "Move them apart with `after`."
        )
    shortest = seconds(traits.shortest_gate * schedule.dt)
    source = line.sources[0]
    short_gaps = np.flatnonzero(starts[1:] - ends[:-1] < traits.shortest_gate)
    if len(short_gaps) and isinstance(source, Marker) and source.kind == "blanking":
        warnings.append(f"{line.name} stays active across gaps below {shortest}, which the {traits.name} cannot play.")
        starts, ends = np.delete(starts, short_gaps + 1), np.delete(ends, short_gaps)
    edges = np.column_stack([starts, ends]).ravel()
    if len(edges) and (closest := int(np.diff(edges).min())) < traits.shortest_gate:
        raise InputError(
            f"{line.name} has edges {seconds(closest * schedule.dt)} apart at the duration "
            f"{seconds(schedule.duration)}, and the {traits.name} needs {shortest}. Lengthen the gate or the sequence."
        )
    return edges


def _edges(source: Marker | PhaseSwitch, schedule: Schedule) -> Array:
    if isinstance(source, Marker):
        return marker_edges(source, schedule)
    rows = _driven_rows(schedule, switched_qubit(source, schedule.calibration))
    rows = rows[_served_by(source, rows)]
    starts, ends = merged(rows["start"], rows["start"] + rows["length"])
    return np.asarray(np.column_stack([starts, ends]).ravel() + round(source.delay / schedule.dt))


def _driven_rows(schedule: Schedule, qubit: str) -> Array:
    """The qubit's pulses about axes in the xy plane. None if the schedule does not use it."""
    if qubit not in schedule.qubits:
        return schedule.table[:0]
    rows = schedule.rows_of(schedule.qubits.index(qubit))
    return np.asarray(rows[~schedule.about_z(rows)])


def _served_by(switch: PhaseSwitch, rows: Array) -> Array:
    return np.asarray(np.abs(np.exp(1j * (rows["phase"] - switch.phase)) - 1) < _SAME_PHASE)


def check_phase_switches(schedule: Schedule) -> None:
    """A switch is on or off, so each pulse must be square, as strong as the pi pulse, and have one switch."""
    calibration = schedule.calibration
    by_qubit: dict[str, list[PhaseSwitch]] = {}
    for switch in calibration.controller.phase_switches:
        by_qubit.setdefault(switched_qubit(switch, calibration), []).append(switch)
    for name, switches in by_qubit.items():
        qubit, rows = calibration.qubits[name], _driven_rows(schedule, name)
        if qubit.intermediate_frequency or qubit.delay:
            raise InputError(
                f"qubits.{name}: phase switches have no intermediate_frequency, and each has its own delay. "
                "Remove these keys from the qubit."
            )
        for index in np.unique(rows["waveform"]):
            waveform = schedule.waveforms[index]
            if not np.allclose(waveform.envelope(), qubit.pi.amplitude, rtol=_SAME_AMPLITUDE, atol=0):
                raise InputError(
                    f"qubits.{name}: a phase switch plays only square pulses of the pi pulse's amplitude, "
                    f"{qubit.pi.amplitude:g}, and the pulse of {math.degrees(waveform.angle):.4g} degrees is not one. "
                    "Give pi and half_pi one amplitude, and durations that are multiples of the backend's granularity. "
                    "Or wire I and Q."
                )
        served = np.sum([_served_by(switch, rows) for switch in switches], axis=0)
        if (served != 1).any():
            phases = listing(f"{phase:.6g}" for phase in np.unique(np.degrees(rows["phase"][served != 1]).round(4)))
            raise InputError(
                f"controller.phase_switches: {name} has pulses at {phases} deg, and each phase needs exactly one "
                "switch. Add the switches, or wire I and Q."
            )
