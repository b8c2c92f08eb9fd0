"""The error budget as a value."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nudd_hw.budget.display import plot_budget, sections_of
from nudd_hw.budget.stages import PassEffect
from nudd_hw.budget.visibility import VisibleRange
from nudd_hw.report import section_html
from nudd_hw.response.losses import Losses

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class BudgetRow:
    """With no state, the losses are mean gate infidelities."""

    duration: float
    state: str | None
    losses: Losses


@dataclass(frozen=True)
class Budget:
    """`stages` are for one schedule of the sweep. `notes` say what was assumed, thinned out or left out."""

    rows: tuple[BudgetRow, ...] = ()
    visible: VisibleRange | None = None
    stages: tuple[PassEffect, ...] = ()
    notes: tuple[str, ...] = ()

    def means(self) -> dict[float, Losses]:
        """For each duration, the mean over the states."""
        values: dict[float, list[list[float]]] = {}
        for row in self.rows:
            values.setdefault(row.duration, []).append(list(asdict(row.losses).values()))
        return {duration: Losses(*np.mean(rows, axis=0).tolist()) for duration, rows in values.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "rows": [{"duration": row.duration, "state": row.state, **asdict(row.losses)} for row in self.rows],
            "visible": asdict(self.visible) if self.visible else None,
            "passes": [stage.to_dict() for stage in self.stages],
            "notes": list(self.notes),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return plot_budget(self, ax)

    def _repr_html_(self) -> str:
        return "".join(map(section_html, sections_of(self)))
