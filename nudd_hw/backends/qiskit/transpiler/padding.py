"""The transpiler pass that fills idle windows with pulses."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

from nudd_hw.backends.qiskit.private_names import copy_layout
from nudd_hw.backends.qiskit.target import as_target, coupled_pairs, grid, listed, qubit_numbers, why_no_pulses
from nudd_hw.backends.qiskit.transpiler import earlier_run
from nudd_hw.backends.qiskit.transpiler.context_planner import ContextPlanner
from nudd_hw.backends.qiskit.transpiler.dag_writer import DagWriter
from nudd_hw.backends.qiskit.transpiler.durations import GateDurations
from nudd_hw.backends.qiskit.transpiler.error_rates import TYPICAL_DETUNING, TYPICAL_ZZ, error_rates
from nudd_hw.backends.qiskit.transpiler.filling import PlacementRules, WindowPlan, empty_window
from nudd_hw.backends.qiskit.transpiler.moos_planner import MoosPlanner, check_sequence
from nudd_hw.backends.qiskit.transpiler.neighbours import CouplingGraph
from nudd_hw.backends.qiskit.transpiler.pass_report import (
    CONTROL_FLOW,
    NOT_CHOSEN,
    PADDED_BEFORE,
    UNKNOWN_LENGTH,
    PassReport,
    WindowReport,
)
from nudd_hw.backends.qiskit.transpiler.timeline import CircuitTimeline, IdleWindow, circuit_timeline
from nudd_hw.errors import InputError, brief
from nudd_hw.extras import require_qiskit
from nudd_hw.kinds import checked
from nudd_hw.spec.device.profile import round_up
from nudd_hw.spec.sequence import Sequence

try:
    from qiskit.transpiler import TransformationPass
except ImportError:  # The public name exists without Qiskit too, and says what to install when it is used.
    TransformationPass = object

# Far above any real machine. Larger values are a mistake of units.
_MOST_HERTZ, _LONGEST_FEED_FORWARD = 1e8, 1e-3


class PadNudd(TransformationPass):  # type: ignore[misc]
    """Fills the idle windows of a circuit on physical qubits with decoupling pulses.

    By default each window gets the X pulses that best cancel its qubit's detuning and its ZZ with each neighbour, given
    what the neighbours do meanwhile, and no pulse that costs more than it saves. With `moos`, `orders` or `cycles`, it
    gets that NUDD sequence, or the best one of lower orders that fits.

    It keeps the times that a scheduling pass or the circuit's own delays give, and else schedules as late as possible.
    What it did is in `report` and in `property_set["nudd_report"]`, and in short in the circuit's `metadata["nudd"]`.

    Args:
        device: A backend or a Target.
        moos: Pauli strings, innermost layer first; ("X", "Y") if only `orders` or `cycles` is given. Strings of several
            letters, like ("XI", "IX", "YY"), are for neighbours that idle together: coupled qubits play different
            letters, which also suppresses their ZZ.
        orders: The sequence order of each layer. By default 2.
        cycles: How often the NUDD sequence is played in one window.
        signs: "alternate" negates every second pulse about each axis, against errors in the angle.
        qubits: The only qubits that get pulses.
        couplings: The pairs that count as neighbours. By default those with a two-qubit gate.
        max_duty: The largest share of a window that pulses may fill.
        detuning: A qubit's typical frequency error, in Hz. The default choice weighs it against the pulses' errors.
        zz: The typical ZZ of two neighbours, in Hz, weighed likewise.
        feed_forward: The seconds that the machine takes to decide a condition. Waiting qubits get pulses for that time.

    Example:
        >>> import nudd_hw
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.sx(0), circuit.delay(20, 0, "us"), circuit.sx(0)
        >>> padding = nudd_hw.PadNudd(GenericBackendV2(2, seed=1), moos=["X"], orders=[4])
        >>> padding(circuit).count_ops()["x"]
        4
    """

    @checked
    def __init__(
        self,
        device: Any,
        moos: Iterable[str] | None = None,
        orders: Iterable[int] | None = None,
        *,
        cycles: int = 1,
        signs: Literal["alternate", "plus"] = "alternate",
        qubits: Iterable[int] | None = None,
        couplings: Iterable[Iterable[int]] | None = None,
        max_duty: float = 1.0,
        detuning: float = TYPICAL_DETUNING,
        zz: float = TYPICAL_ZZ,
        feed_forward: float = 0.0,
    ) -> None:
        require_qiskit("The transpiler pass")
        super().__init__()
        self._target = target = as_target(device)
        if signs not in ("alternate", "plus"):
            raise InputError(f'signs = {brief(signs)} is unknown. Use "alternate" or "plus".')
        if not 0 < max_duty <= 1:
            raise InputError(f"max_duty = {brief(max_duty)} is no share. Give a number above 0 and up to 1.")
        self._chosen: set[int] | None = None if qubits is None else set(qubit_numbers(qubits, "qubits", target))
        self._rules: PlacementRules = PlacementRules(
            grid(target), target.min_length or 1, max_duty, signs == "alternate"
        )
        self._couplings: CouplingGraph = _coupling_graph(couplings, target)
        self._sequence: Sequence | None = _named_sequence(moos, orders, cycles)
        if self._sequence is not None:
            check_sequence(self._sequence, self._couplings)
        self._detuning: float = _size(detuning, "detuning", "Hz", _MOST_HERTZ)
        self._zz: float = _size(zz, "zz", "Hz", _MOST_HERTZ)
        latency = _size(feed_forward, "feed_forward", "seconds", _LONGEST_FEED_FORWARD)
        self._feed_forward: int = round_up(round(latency / target.dt), grid(target))
        self.report: PassReport | None = None

    def __call__(self, circuit: Any, property_set: Any = None) -> Any:
        """The padded circuit, with the layout that `circuit` has."""
        from qiskit.circuit import QuantumCircuit
        from qiskit.passmanager import PropertySet

        if not isinstance(circuit, QuantumCircuit):
            raise InputError(f"{brief(circuit)} is no QuantumCircuit. Give one circuit, transpiled for the device.")
        if property_set is None and self.report is not None:
            self.property_set = PropertySet()  # Qiskit would go on with the start times of the last circuit.
        padded = super().__call__(circuit, property_set)
        if circuit.layout is not None:
            copy_layout(circuit, padded)
        return padded

    def run(self, dag: Any) -> Any:
        if dag.num_qubits() > self._target.num_qubits:
            raise InputError(
                f"the circuit has {dag.num_qubits()} qubits and the device {self._target.num_qubits}. "
                "Transpile it for this device first."
            )
        durations = GateDurations(self._target, dag, self._feed_forward)
        timeline = circuit_timeline(dag, durations, self.property_set["node_start_time"])
        obstacles = [self._obstacle(qubit, durations) for qubit in range(dag.num_qubits())]
        padded_before = earlier_run.padded_windows(timeline, dag.metadata)
        plan, open_windows = {}, []
        for window in timeline.windows:
            if reason := window.at_rest or (PADDED_BEFORE if window in padded_before else obstacles[window.qubit]):
                plan[window] = empty_window(window.qubit, window.start, window.end, reason)
            else:
                open_windows.append(window)
        lengths = {window.qubit: durations.of_gate("x", (window.qubit,)) or 0 for window in open_windows}
        plan |= self._planner(timeline, lengths).plan(open_windows)
        self.report = self.property_set["nudd_report"] = PassReport(tuple(_window_reports(timeline, plan)))
        padded = DagWriter(dag, self._target, durations).write(timeline, plan, self.property_set)
        marks = earlier_run.new_marks(timeline, plan, set(lengths), dag.metadata)
        padded.metadata = {**(dag.metadata or {}), "nudd": self.report.summary(), earlier_run.METADATA_KEY: marks}
        return padded

    def _obstacle(self, qubit: int, durations: GateDurations) -> str | None:
        if self._chosen is not None and qubit not in self._chosen:
            return NOT_CHOSEN
        return why_no_pulses(self._target, qubit) or (None if durations.of_gate("x", (qubit,)) else UNKNOWN_LENGTH)

    def _planner(self, timeline: CircuitTimeline, lengths: dict[int, int]) -> MoosPlanner | ContextPlanner:
        if self._sequence is not None:
            return MoosPlanner(self._sequence, self._rules, self._couplings, lengths)
        rates = {qubit: error_rates(self._target, qubit, self._detuning, self._zz) for qubit in lengths}
        return ContextPlanner(timeline, self._rules, self._couplings, lengths, rates)


def _window_reports(timeline: CircuitTimeline, plan: WindowPlan) -> Iterator[WindowReport]:
    for item in timeline.items:
        if isinstance(item, IdleWindow):
            yield from plan[item].reports
        elif item.instruction.is_dynamic or item.instruction.ticks is None:
            instruction = item.instruction
            reason = CONTROL_FLOW if instruction.is_dynamic else f"{UNKNOWN_LENGTH} ({instruction.name})"
            yield from (WindowReport(qubit, item.start, None, reason=reason) for qubit in instruction.qubits)


def _named_sequence(moos: Any, orders: Any, cycles: Any) -> Sequence | None:
    """None if the pass is to choose for itself."""
    if moos is None and orders is None and type(cycles) is int and cycles == 1:
        return None
    moos = ["X", "Y"] if moos is None else listed(moos, "moos")
    orders = [2] * len(moos) if orders is None else listed(orders, "orders")
    return Sequence(moos=moos, orders=orders, cycles=cycles)


def _coupling_graph(couplings: Any, target: Any) -> CouplingGraph:
    if couplings is None:
        return CouplingGraph(coupled_pairs(target))
    pairs = [qubit_numbers(pair, "couplings", target) for pair in listed(couplings, "couplings")]
    if any(len(set(pair)) != 2 or len(pair) != 2 for pair in pairs):
        raise InputError(f"couplings = {brief(pairs)} must be pairs of different qubits, like [(0, 1)].")
    return CouplingGraph(pairs)


def _size(value: float, name: str, unit: str, most: float) -> float:
    if not 0 <= float(value) <= most:
        raise InputError(f"{name} = {brief(value)} cannot be used. Give a number of {unit} from 0 to {most:g}.")
    return float(value)
