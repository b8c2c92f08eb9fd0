"""The error budget as a value."""

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nudd_hw.budget.display import budget_text, plot_budget, sections_of
from nudd_hw.budget.stages import PassEffect
from nudd_hw.budget.visibility import VisibleRange
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.report import section_html
from nudd_hw.response.losses import Losses

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class BudgetRow:
    """With no state, the losses are mean gate infidelities.

    `pulses` counts the pulse times of `sequence`. `qubits` has each qubit's total loss from its own noise, and
    `edges` each coupled pair's from its ZZ. `per_qubit` is the sum over those, divided by the number of qubits.
    """

    duration: float
    state: str | None
    losses: Losses
    sequence: str
    pulses: int
    qubits: Mapping[str, float] = field(repr=False, hash=False)
    edges: Mapping[tuple[str, str], float] = field(repr=False, hash=False)
    per_qubit: Losses = field(repr=False)

    def record(self) -> dict[str, Any]:
        point = {"sequence": self.sequence, "pulses": self.pulses, "duration": self.duration, "state": self.state}
        return point | asdict(self.losses)

    def to_dict(self) -> dict[str, Any]:
        edges = [{"qubits": list(pair), "loss": loss} for pair, loss in self.edges.items()]
        return self.record() | {"qubits": dict(self.qubits), "edges": edges, "per_qubit": asdict(self.per_qubit)}


@dataclass(frozen=True, repr=False)
class Budget:
    """`stages` are for one schedule of the sweep. `notes` say what was assumed, thinned out or left out."""

    rows: tuple[BudgetRow, ...] = ()
    visible: VisibleRange | None = None
    stages: tuple[PassEffect, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def sequences(self) -> dict[str, int]:
        """Each sequence's label and its number of pulse times. A sweep of the pulse count has several."""
        return {row.sequence: row.pulses for row in self.rows}

    @checked
    def means(self, sequence: str | None = None, *, per_qubit: bool = False) -> dict[float, Losses]:
        """For each duration, the mean over the states. Of several `sequences`, name one."""
        if sequence not in self.sequences and (sequence is not None or len(self.sequences) > 1):
            raise InputError(f"sequence = {brief(sequence)}: name one of this budget's, {listing(self.sequences)}.")
        values: dict[float, list[tuple[float, ...]]] = {}
        for row in self.rows:
            if sequence in (None, row.sequence):
                values.setdefault(row.duration, []).append(astuple(row.per_qubit if per_qubit else row.losses))
        return {duration: Losses(*np.mean(rows, axis=0).tolist()) for duration, rows in values.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "rows": [row.to_dict() for row in self.rows],
            "visible": asdict(self.visible) if self.visible else None,
            "passes": [stage.to_dict() for stage in self.stages],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> Any:
        """One row for each duration and state, with a column for each cause."""
        return data_frame(row.record() for row in self.rows)

    def __repr__(self) -> str:
        return budget_text(self)

    @checked
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return plot_budget(self, ax)

    def _repr_html_(self) -> str:
        return "".join(map(section_html, sections_of(self)))
