"""Nested Uhrig dynamical decoupling for real qubits: compile, emulate, fit.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import Any

from nudd_hw.errors import InputError, NuddError
from nudd_hw.version import VERSION as __version__

# Each name's module, imported on first use so that the command line starts fast.
_HOMES = {
    "Awg": "backends.awg.session",
    "Calibration": "compiler.calibration",
    "PadNudd": "backends.qiskit.padding",
    "Profile": "compiler.profile",
    "Schedule": "compiler.schedule",
    "Spec": "compiler.spec",
    "StandIn": "backends.awg.stand_in.server",
    "Table": "table",
    "best_nesting": "workflows.orders",
    "collect_experiment": "workflows.experiment",
    "compare": "workflows.compare",
    "compile_spec": "compiler.pipeline",
    "decoupling_orders": "workflows.orders",
    "design": "workflows.design",
    "dry_run": "backends.awg.dry_run",
    "emulate": "workflows.emulate",
    "error_budget": "compiler.budget",
    "export": "backends.export",
    "filter_functions": "compiler.filters",
    "fit": "analysis.fitting",
    "import_device": "backends.qiskit.device",
    "fit": "analysis.fitting",
    "ideal_hamiltonian": "backends.ideal.run",
    "ideal_propagators": "backends.ideal.run",
    "list_shipped": "compiler.document",
    "load_calibration": "compiler.calibration",
    "load_profile": "compiler.profile",
    "load_schedules": "compiler.storage",
    "load_spec": "compiler.spec",
    "nudd_coefficient": "theory.coefficients",
    "pack": "backends.awg.packing",
    "run": "workflows.run",
    "run_experiment": "workflows.experiment",
    "open_executor": "backends.tasks",
    "save_schedules": "compiler.storage",
    "split_hamiltonian": "theory.split",
    "submit_experiment": "workflows.experiment",
    "to_circuit": "backends.qiskit.circuit",
    "to_openpulse": "backends.openpulse",
    "to_qiskit_pulse": "backends.qiskit.pulse",
    "write_starter": "workflows.starter",
}

__all__ = ["InputError", "NuddError", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nudd_hw' has no attribute {name!r}")
    return getattr(import_module(f"nudd_hw.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
