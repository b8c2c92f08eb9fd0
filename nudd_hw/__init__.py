"""Nested Uhrig dynamical decoupling for real qubits: compile, emulate, fit.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nudd_hw.errors import InputError, NuddError
from nudd_hw.version import VERSION as __version__

if TYPE_CHECKING:  # For editors and type checkers, which cannot follow __getattr__.
    from nudd_hw.analysis.fitting import fit as fit
    from nudd_hw.backends.awg.packing import pack as pack
    from nudd_hw.backends.awg.session import Awg as Awg
    from nudd_hw.backends.awg.stand_in.server import StandIn as StandIn
    from nudd_hw.backends.controllers.pulse_streamer.backend import to_pulse_streamer as to_pulse_streamer
    from nudd_hw.backends.controllers.qblox.backend import to_qblox as to_qblox
    from nudd_hw.backends.controllers.zurich.backend import to_laboneq as to_laboneq
    from nudd_hw.backends.export import export as export
    from nudd_hw.backends.openpulse import to_openpulse as to_openpulse
    from nudd_hw.backends.qiskit.circuit import to_circuit as to_circuit
    from nudd_hw.backends.qiskit.device import import_device as import_device
    from nudd_hw.backends.qiskit.pulse import to_qiskit_pulse as to_qiskit_pulse
    from nudd_hw.backends.qiskit.transpiler.padding import PadNudd as PadNudd
    from nudd_hw.budget.budget import error_budget as error_budget
    from nudd_hw.compiler.pipeline import compile_spec as compile_spec
    from nudd_hw.emulators.ideal.run import ideal_hamiltonian as ideal_hamiltonian
    from nudd_hw.emulators.ideal.run import ideal_propagators as ideal_propagators
    from nudd_hw.parallel.tasks import open_executor as open_executor
    from nudd_hw.response.filters import filter_functions as filter_functions
    from nudd_hw.schedule.schedule import Schedule as Schedule
    from nudd_hw.schedule.storage import load_schedules as load_schedules
    from nudd_hw.schedule.storage import save_schedules as save_schedules
    from nudd_hw.spec.device.calibration import Calibration as Calibration
    from nudd_hw.spec.device.calibration import load_calibration as load_calibration
    from nudd_hw.spec.device.profile import Profile as Profile
    from nudd_hw.spec.device.profile import load_profile as load_profile
    from nudd_hw.spec.document import list_shipped as list_shipped
    from nudd_hw.spec.noise_file import NoiseModel as NoiseModel
    from nudd_hw.spec.spec import Spec as Spec
    from nudd_hw.spec.spec import load_spec as load_spec
    from nudd_hw.table import Table as Table
    from nudd_hw.theory.coefficients import nudd_coefficient as nudd_coefficient
    from nudd_hw.theory.split import split_hamiltonian as split_hamiltonian
    from nudd_hw.workflows.compare.job import compare as compare
    from nudd_hw.workflows.controller import dry_run_controller as dry_run_controller
    from nudd_hw.workflows.controller import run_controller as run_controller
    from nudd_hw.workflows.design import design as design
    from nudd_hw.workflows.dry_run import dry_run as dry_run
    from nudd_hw.workflows.emulate import emulate as emulate
    from nudd_hw.workflows.experiment import collect_experiment as collect_experiment
    from nudd_hw.workflows.experiment import run_experiment as run_experiment
    from nudd_hw.workflows.experiment import submit_experiment as submit_experiment
    from nudd_hw.workflows.orders import best_nesting as best_nesting
    from nudd_hw.workflows.orders import decoupling_orders as decoupling_orders
    from nudd_hw.workflows.recommend.job import recommend as recommend
    from nudd_hw.workflows.run import run as run
    from nudd_hw.workflows.spectrum import spectrum as spectrum
    from nudd_hw.workflows.starter import write_starter as write_starter

# Each name's module, imported on first use so that the command line starts fast.
_HOMES = {
    "Awg": "backends.awg.session",
    "Calibration": "spec.device.calibration",
    "NoiseModel": "spec.noise_file",
    "PadNudd": "backends.qiskit.transpiler.padding",
    "Profile": "spec.device.profile",
    "Schedule": "schedule.schedule",
    "Spec": "spec.spec",
    "StandIn": "backends.awg.stand_in.server",
    "Table": "table",
    "best_nesting": "workflows.orders",
    "collect_experiment": "workflows.experiment",
    "compare": "workflows.compare.job",
    "compile_spec": "compiler.pipeline",
    "decoupling_orders": "workflows.orders",
    "design": "workflows.design",
    "dry_run": "workflows.dry_run",
    "dry_run_controller": "workflows.controller",
    "emulate": "workflows.emulate",
    "error_budget": "budget.budget",
    "export": "backends.export",
    "filter_functions": "response.filters",
    "fit": "analysis.fitting",
    "ideal_hamiltonian": "emulators.ideal.run",
    "ideal_propagators": "emulators.ideal.run",
    "import_device": "backends.qiskit.device",
    "list_shipped": "spec.document",
    "load_calibration": "spec.device.calibration",
    "load_profile": "spec.device.profile",
    "load_schedules": "schedule.storage",
    "load_spec": "spec.spec",
    "nudd_coefficient": "theory.coefficients",
    "open_executor": "parallel.tasks",
    "pack": "backends.awg.packing",
    "recommend": "workflows.recommend.job",
    "run": "workflows.run",
    "run_controller": "workflows.controller",
    "run_experiment": "workflows.experiment",
    "save_schedules": "schedule.storage",
    "spectrum": "workflows.spectrum",
    "split_hamiltonian": "theory.split",
    "submit_experiment": "workflows.experiment",
    "to_circuit": "backends.qiskit.circuit",
    "to_laboneq": "backends.controllers.zurich.backend",
    "to_openpulse": "backends.openpulse",
    "to_pulse_streamer": "backends.controllers.pulse_streamer.backend",
    "to_qblox": "backends.controllers.qblox.backend",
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
