"""Every private name of Qiskit that the package uses. test_private_names.py fails when one of them changes."""

from collections.abc import Callable
from typing import Any


def unchecked_appender(circuit: Any) -> Callable[[Any], object]:
    """Appends a CircuitInstruction. Qiskit documents this fast path for callers that check their own arguments."""
    append: Callable[[Any], object] = circuit._append
    return append


def has_condition(operation: Any) -> bool:
    """Qiskit 1 can put a condition on any gate. Its public getter warns on every gate, with or without one."""
    return getattr(operation, "_condition", None) is not None


def with_duration(operation: Any, ticks: int) -> Any:
    """The operation as a scheduled circuit of Qiskit 1 needs it. The public setter warns on every gate."""
    if operation._duration is None:
        operation = operation.to_mutable()
        operation._duration = ticks
    return operation


def copy_layout(source: Any, circuit: Any) -> None:
    """Give `circuit` the layout of `source`. The public property has no setter."""
    circuit._layout = source.layout


def mark_as_scheduled(dag: Any, ticks: int) -> None:
    """Give a DAG its length, as Qiskit's own padding passes do. The public setters are deprecated."""
    dag._duration, dag._unit = ticks, "dt"


def stated_reason(job: Any) -> str | None:
    """Why IBM's service ended a job. The public `error_message` gives nothing for one that was cancelled."""
    return getattr(job, "_reason", None)
