"""A Schedule as a circuit of delay, x, sx, rz and measure on physical qubits, and as gate-level OpenQASM 3."""

import io
import math
from typing import Any, NamedTuple

from nudd_hw.backends.numbering import numbered, physical_indices
from nudd_hw.backends.qasm_text import comment, heading
from nudd_hw.backends.qiskit.entangling import ECR_IN_QASM, Entangler, NativeGate, entangler
from nudd_hw.backends.qiskit.gates import GatePulse, GateStep, InstructionCache, identity_phase, wire_steps
from nudd_hw.backends.qiskit.private_names import unchecked_appender
from nudd_hw.backends.qiskit.target import as_target, gate_ticks, why_no_pulses
from nudd_hw.errors import InputError
from nudd_hw.extras import require_qiskit
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule, require_rotations
from nudd_hw.schedule.waveform import rotation_waveform
from nudd_hw.spec.device.profile import round_up
from nudd_hw.units import seconds

REGISTER = "meas"
_SHARED_QPY_VERSION = 13  # The newest that Qiskit 1.4 reads.
_DT_TOLERANCE = 1e-6  # A profile may give a tick such as 2/9 ns to seven digits.
_IMPORT = "Import the device (`nudd device`, or import_device) and compile for it."


class _QubitSteps(NamedTuple):
    qubit: int
    steps: list[GateStep]

    def gate_lengths(self) -> dict[str, int]:
        return {step.name: int(step.value) for step in self.steps if step.name in ("x", "sx")}


@checked
def to_circuit(schedule: Schedule, device: Any = None, *, measure: bool | None = None) -> Any:
    """A QuantumCircuit that a Sampler takes as it is. Its qubit k is the device's qubit k.

    The pulses are on their ticks only if the device's gates last as long as the calibration's pulses.

    Args:
        schedule: One of the schedules that compile_spec returns, compiled for the device's clock.
        device: A backend or a Target. If given, the schedule's timing is checked against it.
        measure: Whether the schedule's k-th qubit is measured into bit k of the register `meas`. By default it is if
            the schedule has a state.

    Returns:
        A `qiskit.QuantumCircuit` of delay, x, sx, rz, barrier and measure. Delays are in dt. For the states bell and
        ghz, the device's two-qubit gates prepare the state before the window and undo that after it.

    Example:
        >>> import nudd_hw
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> backend = GenericBackendV2(2, seed=1)
        >>> device = nudd_hw.import_device(backend)
        >>> sequence = {"moos": ["X"], "orders": [4], "duration": "10 us"}
        >>> spec = nudd_hw.Spec(sequence=sequence, calibration=device.calibration, backend=device.profile)
        >>> nudd_hw.to_circuit(nudd_hw.compile_spec(spec)[0], backend).count_ops()["x"]
        4
    """
    require_qiskit("A Qiskit circuit")
    if device is None and not schedule.profile.backend_kind.counts_device_dt:
        raise InputError(
            f"a schedule for a backend of kind {schedule.profile.kind!r} does not count in a device's dt. {_IMPORT}"
        )
    measure = schedule.state is not None if measure is None else measure
    wires = _wires(schedule, measure)
    target = None if device is None else as_target(device)
    if target is not None:
        _check_on(target, schedule, wires, measure)
    return _circuit(schedule, wires, measure, entangler(schedule, target))


def files(schedules: list[Schedule]) -> dict[str, bytes | str]:
    """`circuits.qpy` holds all circuits, and `circuit-001.qasm` and so on hold one each."""
    from qiskit import qpy

    circuits, programs = [], {}
    for name, schedule in zip(numbered("circuit", len(schedules)), schedules, strict=True):
        measure = schedule.state is not None
        wires, entangling = _wires(schedule, measure), entangler(schedule)
        circuits.append(_circuit(schedule, wires, measure, entangling))
        programs[f"{name}.qasm"] = _qasm(schedule, wires, measure, entangling)
    stream = io.BytesIO()
    qpy.dump(circuits, stream, version=max(_SHARED_QPY_VERSION, qpy.QPY_COMPATIBILITY_VERSION))
    return {"circuits.qpy": stream.getvalue(), **programs}


def check_playable(schedules: list[Schedule]) -> list[str]:
    """Refuse schedules that gates cannot play. It needs no Qiskit."""
    for schedule in schedules:
        _wires(schedule, measure=False)
        entangler(schedule)
    names_gates = any(coupling.gate for coupling in schedules[0].calibration.couplings)
    if not names_gates and any(schedule.entangled for schedule in schedules):
        return ["the calibration's couplings name no gate, so cz is used. Import the device with `nudd device`."]
    return []


def _wires(schedule: Schedule, measure: bool) -> list[_QubitSteps]:
    """All wires are filled to the same end, which leaves a scheduler no choice."""
    require_rotations(schedule, "A circuit")
    profile = schedule.profile
    end = schedule.length
    if measure or schedule.entangled:
        end = round_up(end, math.lcm(profile.alignment, profile.acquire_alignment))
    wires = []
    for index, qubit in enumerate(physical_indices(schedule)):
        steps = wire_steps(_gate_pulses(schedule, index), end)
        if frame := math.remainder(schedule.frames[index], math.tau):
            steps.append(GateStep("rz", frame, end))
        wires.append(_QubitSteps(qubit, steps))
    return wires


def _gate_pulses(schedule: Schedule, index: int) -> list[GatePulse]:
    rows = schedule.rows_of(index)[["start", "phase", "waveform"]].tolist()
    gates = {shape: _gates_for(schedule, index, shape) for shape in sorted({shape for _, _, shape in rows})}
    pulses = []
    for start, phase, shape in rows:
        name, length, count = gates[shape]
        pulses += [GatePulse(name, start + k * length, length, phase) for k in range(count)]
    return pulses


def _gates_for(schedule: Schedule, index: int, shape: int) -> tuple[str, int, int]:
    """The gate that plays a waveform, its ticks, and how many times it is played back to back."""
    name, waveform = schedule.qubits[index], schedule.waveforms[shape]
    if waveform.axis == "z":
        raise InputError(f'{name} has a physical Z pulse, and a circuit has no such gate. Use compile.z = "composite".')
    for gate, angle in (("x", math.pi), ("sx", math.pi / 2)):
        length = rotation_waveform(schedule.calibration.qubits[name], angle, schedule.profile).length
        count = round(waveform.angle / angle)
        on_grid = count == 1 or length % schedule.profile.alignment == 0
        if math.isclose(waveform.angle, count * angle) and waveform.length == count * length and on_grid:
            return gate, length, count
    raise InputError(
        f"{name} has a pulse of {math.degrees(waveform.angle):.4g} degrees in {seconds(waveform.length * schedule.dt)},"
        ' and a circuit has only the calibrated pulses of 90 and 180 degrees. Use compile.pulse = "plain" and '
        "operators made of those, or a backend that plays waveforms."
    )


def _check_on(target: Any, schedule: Schedule, wires: list[_QubitSteps], measure: bool) -> None:
    if not math.isclose(target.dt, schedule.dt, rel_tol=_DT_TOLERANCE):
        raise InputError(
            f"the schedule's tick is {seconds(schedule.dt)}, but the device's dt is {seconds(target.dt)}. {_IMPORT}"
        )
    for wire in wires:
        if wire.qubit >= target.num_qubits:
            raise InputError(f"the device has no qubit {wire.qubit}. Use one from 0 to {target.num_qubits - 1}.")
        if reason := why_no_pulses(target, wire.qubit):
            raise InputError(f"qubit {wire.qubit}: {reason}. Use another qubit or device.")
        for gate, length in wire.gate_lengths().items():
            if (actual := gate_ticks(target, gate, (wire.qubit,))) != length:
                found = "gives it no duration" if actual is None else f"takes {actual} dt"
                raise InputError(
                    f"{gate} on qubit {wire.qubit} lasts {length} dt in the schedule, but the device {found}. {_IMPORT}"
                )
        off_grid = any(step.start % (target.pulse_alignment or 1) for step in wire.steps if step.name in ("x", "sx"))
        end = sum(int(step.value) for step in wire.steps if step.name != "rz")
        if off_grid or (measure and end % (target.acquire_alignment or 1)):
            raise InputError(
                f"the pulses or the measurement of qubit {wire.qubit} are off the device's grid. {_IMPORT}"
            )


def _circuit(schedule: Schedule, wires: list[_QubitSteps], measure: bool, entangling: Entangler | None) -> Any:
    from qiskit.circuit import ClassicalRegister, QuantumCircuit

    qubits = [wire.qubit for wire in wires]
    metadata = {
        "sequence": schedule.sequence.label,
        "state": schedule.state,
        "series": schedule.series,
        "pulses": schedule.pulse_count,
        "duration": schedule.duration,
        "dt": schedule.dt,
        "window": list(schedule.window),
        "qubits": qubits,
        "inputs": schedule.inputs,
    }
    phase = -sum(identity_phase(wire.steps) for wire in wires)
    circuit = QuantumCircuit(max(qubits) + 1, name="nudd", global_phase=phase, metadata=metadata)
    instructions, append = InstructionCache(), unchecked_appender(circuit)
    before, after = _around_window(entangling, qubits)
    _append_gates(circuit, before)
    for wire in wires:
        on = (circuit.qubits[wire.qubit],)
        for name, value, _ in wire.steps:
            append(instructions[name, value].replace(qubits=on))
    _append_gates(circuit, after)
    if measure:
        circuit.add_register(ClassicalRegister(len(qubits), REGISTER))
        # Without it, readouts of different lengths would shift the wires against each other.
        circuit.barrier(qubits)
        circuit.measure(qubits, range(len(qubits)))
    return circuit


def _around_window(entangling: Entangler | None, qubits: list[int]) -> tuple[list[NativeGate], list[NativeGate]]:
    """Barriers make all qubits enter and leave the window together."""
    if entangling is None:
        return [], []
    barrier = NativeGate("barrier", tuple(qubits))
    return [*entangling.prepare, barrier], [barrier, *entangling.undo]


def _append_gates(circuit: Any, gates: list[NativeGate]) -> None:
    for name, qubits, angles in gates:
        getattr(circuit, name)(*angles, *qubits)


def _gate_line(gate: NativeGate) -> str:
    angles = "".join(f"({angle!r})" for angle in gate.angles)
    return f"{gate.name}{angles} {', '.join(f'${qubit}' for qubit in gate.qubits)};"


def _qasm(schedule: Schedule, wires: list[_QubitSteps], measure: bool, entangling: Entangler | None) -> str:
    lines = heading(schedule)
    before, after = _around_window(entangling, [wire.qubit for wire in wires])
    for wire in wires:
        for gate, length in wire.gate_lengths().items():
            lines.append(comment(f"the timing holds if {gate} on ${wire.qubit} lasts {length} dt"))
    lines.append('include "stdgates.inc";')
    if any(gate.name == "ecr" for gate in before):
        lines.append(ECR_IN_QASM)
    if measure:
        lines.append(f"bit[{len(wires)}] {REGISTER};")
    lines += map(_gate_line, before)
    forms = {"delay": "delay[{}dt]", "rz": "rz({!r})"}
    for wire in wires:
        lines += [f"{forms.get(name, name).format(value)} ${wire.qubit};" for name, value, _ in wire.steps]
    lines += map(_gate_line, after)
    if measure:
        lines.append(f"barrier {', '.join(f'${wire.qubit}' for wire in wires)};")
        lines += [f"{REGISTER}[{bit}] = measure ${wire.qubit};" for bit, wire in enumerate(wires)]
    return "\n".join(lines) + "\n"
