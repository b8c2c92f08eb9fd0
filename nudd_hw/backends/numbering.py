"""Numbers that the Qiskit and OpenQASM exports share: those of qubits, ports and files."""

from nudd_hw.errors import InputError
from nudd_hw.schedule.schedule import Schedule

MAX_INDEX = 99_999


def physical_indices(schedule: Schedule, kind: str = "qubit") -> list[int]:
    """The index of each of the schedule's qubits, or of its channel of this kind."""
    calibration, owners = schedule.calibration, dict[int, str]()
    for name in schedule.qubits:
        index = calibration.qiskit_index(name, kind)
        if index > MAX_INDEX:
            raise InputError(f"{calibration.place}: qubits.{name}.qiskit.{kind} is above {MAX_INDEX:,}. Correct it.")
        if owners.setdefault(index, name) != name:
            raise InputError(
                f"{calibration.place}: {owners[index]} and {name} both have the {kind} index {index}. "
                f"Give each its own qiskit.{kind}."
            )
    return list(owners)


def numbered(stem: str, count: int) -> list[str]:
    """Names from 1 that sort in their order."""
    return [f"{stem}-{number:0{max(3, len(str(count)))}}" for number in range(1, count + 1)]
