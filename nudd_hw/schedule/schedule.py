"""The Schedule: the one thing that passes from the compiler to the backends."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nudd_hw.arrays import Array, blocks
from nudd_hw.errors import InputError, brief
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.report import section_html
from nudd_hw.schedule.rows import PULSE_ROW, ROLES, wrap_phase
from nudd_hw.schedule.section import schedule_section
from nudd_hw.schedule.timeline import plot_timeline
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import ENTANGLED_STATES
from nudd_hw.table import NEGATED
from nudd_hw.theory.chip.graph import ColouredChip
from nudd_hw.units import seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Pulse(NamedTuple):
    """exp(-i angle/2 (cos(phase) X + sin(phase) Y)), or a turn about Z if `axis` is "z"."""

    qubit: str
    start: int
    length: int
    angle: float
    phase: float
    role: str
    axis: str


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Calibrated pulses on whole ticks, with all that a backend needs to play them.

    `compile_spec` and `load_schedules` make schedules. Read `pulses`, `duration` (s) and `dt` (s a tick), or `plot()`.

    Args:
        qubits: The names of the driven qubits.
        window: The ticks at which the decoupling starts and ends.
        length: All ticks, with preparation and measurement.
        table: One row for each pulse. It is kept sorted by start, and then by qubit.
        waveforms: The envelopes to which the table refers.
        frames: For each qubit, the virtual Z angle that is left at the end, in radians.
        state: The prepared state, or None for a bare sequence.
        sequence: The `[sequence]` of this one point.
        calibration: The device.
        profile: The backend's clock and limits.
        warnings: What the compiler found doubtful.
        inputs: The hash of what was compiled.
        swept: Whether it belongs to a sweep of the pulse count, which then is part of the name of its `series`.
        negated: Whether it is the second of an alternating pair, which should read 1 and not 0.

    Example:
        >>> from nudd_hw import Spec, compile_spec
        >>> [schedule] = compile_spec(Spec(calibration="transmon", sequence={"family": "xy4", "duration": "2 us"}))
        >>> schedule.duration, len(schedule.pulses), schedule.pulses[0].qubit
        (2e-06, 4, 'q0')
    """

    qubits: tuple[str, ...]
    window: tuple[int, int]
    length: int
    table: Array
    waveforms: tuple[Waveform, ...]
    frames: tuple[float, ...]
    state: str | None
    sequence: Sequence
    calibration: Calibration
    profile: Profile
    warnings: tuple[str, ...] = ()
    inputs: str = ""
    swept: bool = False
    negated: bool = False

    def __post_init__(self) -> None:
        table = np.take(self.table, np.lexsort((self.table["qubit"], self.table["start"])))
        for block in blocks(len(table)):
            table["phase"][block] = wrap_phase(table["phase"][block])
        table.flags.writeable = False
        object.__setattr__(self, "table", table)

    @property
    def dt(self) -> float:
        """Seconds in a tick."""
        return self.profile.tick

    @property
    def duration(self) -> float:
        """The window as played, in seconds."""
        return float(f"{(self.window[1] - self.window[0]) * self.dt:.15g}")

    @property
    def entangled(self) -> bool:
        """Whether the state is bell or ghz. The schedule then has no pulses to prepare it or to undo that."""
        return self.state in ENTANGLED_STATES

    @cached_property
    def pulse_count(self) -> int:
        """The pulses inside the window on the busiest qubit. A composite pulse counts once, and a closing one not."""
        inside = ~np.isnan(self.table["target"])
        _, first_rows = np.unique(self.table["slot"][inside], return_index=True)
        return int(np.bincount(self.table["qubit"][inside][first_rows]).max(initial=0))

    @property
    def series(self) -> str:
        """The name of its curve in a table, like "+x", "+x N=8" or "+x negated". A bare sequence counts as +z."""
        name = self.state or "+z"
        if self.swept:
            name += f" N={self.pulse_count}"
        return name + NEGATED if self.negated else name

    @property
    def chip(self) -> ColouredChip:
        """The qubits, their colours, and the calibration's couplings between them."""
        pairs = [coupling.qubits for coupling in self.calibration.couplings]
        return self.sequence.replace(qubits=self.qubits).coloured_chip(pairs)

    @cached_property
    def pulses(self) -> tuple[Pulse, ...]:
        """In playing order, each with its `qubit`, `start` and `length` (ticks), and `angle` and `phase` (rad)."""
        columns = self.table[["qubit", "start", "length", "angle", "phase", "role", "waveform"]].tolist()
        return tuple(
            Pulse(self.qubits[qubit], start, length, angle, phase, ROLES[role], self.waveforms[waveform].axis)
            for qubit, start, length, angle, phase, role, waveform in columns
        )

    def rows_of(self, qubit: int) -> Array:
        """The table's rows for the qubit with this index, in playing order. Copy them to change them."""
        own = self.table["qubit"] == qubit
        # Indexing would copy field by field, which is several times slower.
        return self.table if own.all() else np.take(self.table, np.flatnonzero(own))

    def about_z(self, rows: Array) -> Array:
        """Which of `rows` are physical Z pulses."""
        return np.asarray(np.array([w.axis == "z" for w in self.waveforms], dtype=bool)[rows["waveform"]])

    def to_pandas(self) -> Any:
        """One row for each pulse, with the fields of `pulses`. `start` and `length` are in ticks."""
        return data_frame(pulse._asdict() for pulse in self.pulses)

    @checked
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The timeline, on a matplotlib axis."""
        return plot_timeline(self, ax)

    @checked
    def plot_chip(self, ax: "Axes | None" = None) -> "Axes":
        """The coupling graph with each qubit in its colour, on a matplotlib axis."""
        return self.chip.plot(ax)

    def _repr_html_(self) -> str:
        return section_html(schedule_section([self]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return NotImplemented
        plain = [field.name for field in fields(self) if field.name != "table"]
        return all(getattr(self, name) == getattr(other, name) for name in plain) and all(
            np.array_equal(self.table[name], other.table[name], equal_nan=True) for name in PULSE_ROW.names or ()
        )

    def __hash__(self) -> int:
        return hash((self.qubits, self.window, self.length, self.state, len(self.table)))

    def __repr__(self) -> str:
        state = f", state {self.state}" if self.state else ""
        if self.negated:
            state += NEGATED
        return f"<Schedule {self.sequence.label}, {len(self.table)} pulses in {seconds(self.duration)}{state}>"


def as_list(schedules: Schedule | Iterable[Schedule]) -> list[Schedule]:
    """One schedule or several, which must share a calibration and a profile."""
    many = list(schedules) if isinstance(schedules, Iterable) else [schedules]
    if not all(isinstance(each, Schedule) for each in many):
        raise InputError(f"{brief(schedules)} is not a schedule or a list of them. Give what compile_spec returns.")
    if not many or any((s.calibration, s.profile) != (many[0].calibration, many[0].profile) for s in many):
        raise InputError("give one or more schedules that share a calibration and a backend profile.")
    return many


def most_pulses_on_a_qubit(schedule: Schedule) -> int:
    """All that the busiest qubit plays: also those that prepare and measure, and each part of a composite one."""
    return int(np.bincount(schedule.table["qubit"]).max(initial=0))


def require_rotations(schedule: Schedule, user: str) -> None:
    """For whatever reads pulses as rotations, and would take a defined operator for the identity."""
    if not schedule.table["angle"].all():
        raise InputError(
            f"{user} takes only single-qubit rotations, and this schedule has pulses that the calibration's "
            "[[operators]] define. Use a MOOS of single-qubit rotations."
        )


def require_product_state(schedule: Schedule, user: str) -> None:
    """For whatever plays only the schedule's pulses, and so would measure the ground state in place of bell or ghz."""
    if schedule.entangled:
        raise InputError(
            f"{user} cannot prepare the state {schedule.state}, which needs two-qubit gates. Use a backend of "
            'circuits, like "ibm-heron", or states like "+x".'
        )


def by_sequence(schedules: Iterable[Schedule]) -> list[list[Schedule]]:
    """The schedules of each value of a swept `order` or `cycles`, in the order given."""
    groups: dict[str, list[Schedule]] = {}
    for schedule in schedules:
        groups.setdefault(schedule.sequence.label, []).append(schedule)
    return list(groups.values())
