"""The transpiler pass that fills idle windows with NUDD."""

from collections import defaultdict, deque
from collections.abc import Iterable
from numbers import Real
from typing import Any, Literal

from nudd_hw.backends.qiskit.target import as_target, grid, listed, qubit_numbers, why_no_pulses
from nudd_hw.backends.qiskit.transpiler.dag_writer import DagWriter
from nudd_hw.backends.qiskit.transpiler.ladder import PlacementRules
from nudd_hw.backends.qiskit.transpiler.neighbours import CouplingGraph, Span
from nudd_hw.backends.qiskit.transpiler.pass_report import NOT_CHOSEN, UNKNOWN_LENGTH, PassReport
from nudd_hw.backends.qiskit.transpiler.planner import FilledWindow, MoosPlanner, check_sequence, empty_window
from nudd_hw.backends.qiskit.transpiler.timeline import CircuitTimeline, GateDurations, IdleWindow, circuit_timeline
from nudd_hw.errors import InputError, brief
from nudd_hw.extras import require_qiskit
from nudd_hw.spec.sequence import Sequence

try:
    from qiskit.transpiler import TransformationPass
except ImportError:  # The public name exists without Qiskit too, and says what to install when it is used.
    TransformationPass = object

_Plan = dict[tuple[int, int], deque[FilledWindow]]  # By (epoch, qubit).


class PadNudd(TransformationPass):  # type: ignore[misc]
    """Fills each idle window of a circuit on physical qubits with the best NUDD sequence that fits.

    It keeps the times that a scheduling pass or the circuit's own delays give, and else schedules as late as possible.
    What it did is in `report` and in `property_set["nudd_report"]`, and in short in the circuit's `metadata["nudd"]`.

    Args:
        device: A backend or a Target.
        moos: Pauli strings, innermost layer first. Strings of several letters, like ("XI", "IX", "YY"), are for
            neighbours that idle together: coupled qubits play different letters, which also suppresses their ZZ.
        orders: The sequence order of each layer. By default 2.
        cycles: How often the sequence is played in one window.
        signs: "alternate" negates every second pulse about each axis, against errors in the angle.
        qubits: The only qubits that get pulses.
        couplings: The pairs that count as neighbours. By default those with a two-qubit gate.
        max_duty: The largest share of a window that pulses may fill.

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

    def __init__(
        self,
        device: Any,
        moos: Iterable[str] = ("X", "Y"),
        orders: Iterable[int] | None = None,
        *,
        cycles: int = 1,
        signs: Literal["alternate", "plus"] = "alternate",
        qubits: Iterable[int] | None = None,
        couplings: Iterable[Iterable[int]] | None = None,
        max_duty: float = 1.0,
    ) -> None:
        require_qiskit("The transpiler pass")
        super().__init__()
        self._target = target = as_target(device)
        if signs not in ("alternate", "plus"):
            raise InputError(f'signs = {brief(signs)} is unknown. Use "alternate" or "plus".')
        if not isinstance(max_duty, Real) or not 0 < max_duty <= 1:
            raise InputError(f"max_duty = {brief(max_duty)} is no share. Give a number above 0 and up to 1.")
        moos = listed(moos, "moos")
        orders = [2] * len(moos) if orders is None else listed(orders, "orders")
        self._chosen: set[int] | None = None if qubits is None else set(qubit_numbers(qubits, "qubits", target))
        if couplings is None:
            pairs = [pair for pair in target.qargs or () if pair and len(pair) == 2]
        else:
            pairs = [qubit_numbers(pair, "couplings", target) for pair in listed(couplings, "couplings")]
            if any(len(set(pair)) != 2 or len(pair) != 2 for pair in pairs):
                raise InputError(f"couplings = {brief(pairs)} must be pairs of different qubits, like [(0, 1)].")
        self._sequence: Sequence = Sequence(moos=moos, orders=orders, cycles=cycles)
        self._rules: PlacementRules = PlacementRules(grid(target), max_duty, signs == "alternate")
        self._couplings: CouplingGraph = CouplingGraph(pairs)
        check_sequence(self._sequence, self._couplings)
        self.report: PassReport | None = None

    def run(self, dag: Any) -> Any:
        if dag.num_qubits() > self._target.num_qubits:
            raise InputError(
                f"the circuit has {dag.num_qubits()} qubits and the device {self._target.num_qubits}. "
                "Transpile it for this device first."
            )
        durations = GateDurations(self._target, dag)
        timeline = circuit_timeline(dag, durations, self.property_set["node_start_time"])
        obstacles = [self._obstacle(qubit, durations) for qubit in range(dag.num_qubits())]
        plan = self._plan(timeline, obstacles, durations)
        writer = DagWriter(dag, self._target)
        for item in timeline.items:
            if not isinstance(item, IdleWindow):
                writer.keep(*item)
            elif reason := item.at_rest or obstacles[item.qubit]:
                writer.fill(empty_window(item.qubit, item.start, item.end, reason))
            else:
                blocks = plan[item.epoch, item.qubit]
                while blocks and blocks[0].start < item.end:
                    writer.fill(blocks.popleft())
        self.report = self.property_set["nudd_report"] = PassReport(tuple(writer.windows))
        return writer.finish(timeline.length, self.report, self.property_set)

    def _obstacle(self, qubit: int, durations: GateDurations) -> str | None:
        if self._chosen is not None and qubit not in self._chosen:
            return NOT_CHOSEN
        return why_no_pulses(self._target, qubit) or (None if durations.of_gate("x", (qubit,)) else UNKNOWN_LENGTH)

    def _plan(self, timeline: CircuitTimeline, obstacles: list[str | None], durations: GateDurations) -> _Plan:
        free: dict[int, dict[int, list[Span]]] = defaultdict(lambda: defaultdict(list))
        for item in timeline.items:
            if isinstance(item, IdleWindow) and not item.at_rest and not obstacles[item.qubit]:
                free[item.epoch][item.qubit].append((item.start, item.end))
        lengths = {qubit: durations.of_gate("x", (qubit,)) or 0 for qubit in range(len(obstacles))}
        planner = MoosPlanner(self._sequence, self._rules, self._couplings)
        return {
            (epoch, qubit): deque(blocks)
            for epoch, spans in free.items()
            for qubit, blocks in planner.plan(spans, lengths).items()
        }
