"""What the transpiler pass inserted, what it skipped, and why."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from nudd_hw.frames import data_frame
from nudd_hw.report import Section, section_html

GROUND = "the qubit is in its initial state"
MEASURED = "the qubit has just been measured"
NOT_CHOSEN = "the qubit is not in `qubits`"
TOO_SHORT = "too short for any sequence"
STEPPED_DOWN = "too short for the full sequence"
NOT_WORTH_IT = "pulses would cost more than they save"
PADDED_BEFORE = "an earlier run of the pass has dealt with it"
CONTROL_FLOW = "inside control flow"
UNKNOWN_LENGTH = "an instruction of unknown length"


class WindowReport(NamedTuple):
    """`sequence` is None for a skipped window. `reason` says why it was skipped or got less than was asked for.

    Times are in dt. Those after an instruction of unknown length count from that instruction. `end` is None for such
    an instruction itself, and for control flow. `partners` are the other qubits that share a named sequence.
    """

    qubit: int
    start: int
    end: int | None
    sequence: str | None = None
    pulses: int = 0
    reason: str = ""
    partners: tuple[int, ...] = ()


@dataclass(frozen=True, repr=False)
class PassReport:
    windows: tuple[WindowReport, ...]

    @property
    def inserted(self) -> tuple[WindowReport, ...]:
        return tuple(window for window in self.windows if window.sequence)

    @property
    def skipped(self) -> tuple[WindowReport, ...]:
        return tuple(window for window in self.windows if not window.sequence)

    def summary(self) -> dict[str, int | dict[str, int]]:
        """Counts of windows by sequence and by reason. It is plain JSON, as a circuit's metadata must be."""
        return {
            "pulses": sum(window.pulses for window in self.windows),
            "inserted": dict(Counter(window.sequence for window in self.windows if window.sequence)),
            "stepped_down": sum(window.reason == STEPPED_DOWN for window in self.windows),
            "skipped": dict(Counter(window.reason for window in self.skipped)),
        }

    def to_dict(self) -> dict[str, Any]:
        """The summary, and under `windows` the fields of each window."""
        return {**self.summary(), "windows": [window._asdict() for window in self.windows]}

    def to_pandas(self) -> Any:
        """A data frame with one row for each window."""
        return data_frame(window._asdict() for window in self.windows)

    def _overview(self) -> tuple[str, list[tuple[int, str, str]]]:
        counts = Counter((window.sequence or "skipped", window.reason) for window in (*self.inserted, *self.skipped))
        pulses = sum(window.pulses for window in self.windows)
        title = f"{pulses} pulses in {len(self.inserted)} of {len(self.windows)} idle windows"
        return title, [(count, what, why) for (what, why), count in counts.items()]

    def __repr__(self) -> str:
        title, rows = self._overview()
        lines = [f"{count:6}  {what}: {why}" if why else f"{count:6}  {what}" for count, what, why in rows]
        return "\n".join([title, *lines])

    def _repr_html_(self) -> str:
        title, rows = self._overview()
        return section_html(Section(title, header=("windows", "sequence", "why"), rows=rows))
