"""The sequences that a design found, shown and saved."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nudd_hw.files import PathLike
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.report import Section, section_html
from nudd_hw.spec.document import locate, shipped
from nudd_hw.spec.spec import Spec
from nudd_hw.theory.search import Coverage
from nudd_hw.units import format_quantity

_COVERAGE = {
    "all": "No choice of these layers, with any orders and nesting, is cheaper than the first.",
    "best nesting": "By its bound, nothing in the paper's nesting is cheaper. Not all other nestings were tried.",
    "partial": "There were too many choices to try. This one meets the need, but a cheaper one may exist.",
}


def save_moved(spec: Spec, path: PathLike) -> None:
    """Save a spec so that the files which it names are found from its new folder."""
    for key in ("calibration", "backend"):
        name = getattr(spec, key)
        if isinstance(name, str) and name not in shipped(f"{key}s"):
            target = locate(name, f"{key}s", spec.folder).resolve()
            # There is no relative path to another drive.
            with contextlib.suppress(ValueError):
                target = Path(os.path.relpath(target, Path(path).parent.resolve()))
            spec = spec.replace(**{key: target.as_posix() if target.parent.parts else f"./{target}"})
    spec.save(path)


@dataclass(frozen=True)
class DesignCandidate:
    """`reached` is the order of each error of the need. `shortest_duration` is in seconds, and needs a calibration."""

    spec: Spec
    reached: Mapping[str, int]
    shortest_duration: float | None

    @property
    def moos(self) -> tuple[str, ...]:
        return self.spec.sequence.moos

    @property
    def orders(self) -> tuple[int, ...]:
        return self.spec.sequence.orders

    @property
    def pulses(self) -> int:
        """Pulse times in the window: pulses that coincide count once."""
        return self.spec.sequence.pulse_times

    def to_dict(self) -> dict[str, Any]:
        keys = ("moos", "orders", "pulses", "reached", "shortest_duration")
        return {key: getattr(self, key) for key in keys} | {"spec": self.spec.to_toml()}

    @checked
    def save(self, path: PathLike) -> None:
        save_moved(self.spec, path)


@dataclass(frozen=True, repr=False)
class Design:
    """Sequences that meet `needs`, cheapest first. If `coverage` is "all", there is none cheaper in any nesting."""

    needs: Mapping[str, int]
    candidates: tuple[DesignCandidate, ...]
    coverage: Coverage

    @property
    def best(self) -> DesignCandidate:
        return self.candidates[0]

    @property
    def title(self) -> str:
        return f"Cheapest sequences for {', '.join(f'{error} = {order}' for error, order in self.needs.items())}"

    @property
    def headline(self) -> str:
        """The answer in a sentence."""
        found = "" if self.coverage == "all" else " found"
        needs = ", ".join(f"{error} = {order}" for error, order in self.needs.items())
        label, pulses = self.best.spec.sequence.label, self.best.pulses
        return f"The cheapest sequence{found} for {needs} is {label}, with {pulses:,} pulses."

    @property
    def certainty(self) -> str:
        """`coverage` in words."""
        return _COVERAGE[self.coverage]

    def columns(self) -> tuple[list[str], list[list[object]]]:
        header = ["sequence", "pulses", *(f"order of {error}" for error in self.needs)]
        rows: list[list[object]] = [[c.spec.sequence.label, c.pulses, *c.reached.values()] for c in self.candidates]
        for row, candidate in zip(rows, self.candidates, strict=True):
            if candidate.shortest_duration:
                row.append(format_quantity(candidate.shortest_duration, "s", 3, round_up=True))
        return [*header, "shortest duration"][: len(rows[0])], rows

    def to_dict(self) -> dict[str, Any]:
        candidates = [candidate.to_dict() for candidate in self.candidates]
        return {"format": 1, "needs": dict(self.needs), "coverage": self.coverage, "candidates": candidates}

    def to_pandas(self) -> Any:
        """One row for each sequence, cheapest first. `shortest_duration` is in seconds."""
        return data_frame(
            {"sequence": each.spec.sequence.label, "moos": each.moos, "orders": each.orders, "pulses": each.pulses}
            | {f"order of {error}": order for error, order in each.reached.items()}
            | {"shortest_duration": each.shortest_duration}
            for each in self.candidates
        )

    def __repr__(self) -> str:
        return f"<{self.title}: {'; '.join(candidate.spec.sequence.label for candidate in self.candidates)}>"

    def _repr_html_(self) -> str:
        return section_html(Section(self.title, [self.headline, self.certainty], *self.columns()))
