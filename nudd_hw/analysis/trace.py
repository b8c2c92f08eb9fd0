"""One series of points as the models take it, whatever file it came from."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.units import seconds

# A longer trace is averaged down to this many points, which keeps a fit under a second.
MOST_POINTS = 4000


@dataclass(frozen=True, eq=False)
class Trace:
    """Points in the order of time. With `shots`, `value` is the share of them that counted.

    `quantity` is known for this package's own tables. `log_value` holds errors that floats cannot.
    `exact` marks emulated points with no shot noise, and `ideal` those that have no floor either.
    `realizations` is the number of samples of noise that all points of an emulation share.
    `merged` counts the rows behind each point. `family` is the series' name without its pulse count.
    """

    series: str
    time: Array
    value: Array
    sigma: Array | None = None
    shots: Array | None = None
    merged: Array | None = None
    log_value: Array | None = None
    quantity: Literal["survival", "error"] | None = None
    exact: bool = False
    ideal: bool = False
    realizations: int = 0
    in_seconds: bool = True
    signal_name: str = "signal"
    state: str | None = None
    pulses: float | None = None
    family: str = ""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.time)

    @property
    def is_probability(self) -> bool:
        return self.shots is not None or self.quantity == "survival"

    def show(self, time: float) -> str:
        return show_time(time, self.in_seconds)

    def take(self, rows: Array | slice) -> "Trace":
        def part(values: Array | None) -> Array | None:
            return None if values is None else values[rows]

        return replace(
            self,
            time=self.time[rows],
            value=self.value[rows],
            sigma=part(self.sigma),
            shots=part(self.shots),
            merged=part(self.merged),
            log_value=part(self.log_value),
        )

    def weights(self) -> Array:
        """Inverse variances, up to a common factor."""
        if self.sigma is not None and self.shots is None:
            return np.asarray((np.median(self.sigma) / self.sigma) ** 2)
        counts = self.merged if self.shots is None else self.shots
        return np.ones(len(self)) if counts is None else counts / counts.mean()


def show_time(time: float, in_seconds: bool) -> str:
    return seconds(time) if in_seconds else f"{time:.4g}"


def condensed(trace: Trace) -> Trace:
    """Counts at equal times are added, and neighbours in a very long trace are averaged.

    Bins are narrow both in rank and in relative time, so that a fast start stays resolved.
    """
    if not len(trace) or (trace.shots is None and len(trace) <= MOST_POINTS):
        return trace
    starts = np.flatnonzero(np.append(True, np.diff(trace.time) > 0))
    if len(starts) > MOST_POINTS:
        half = MOST_POINTS // 2
        ranks = np.append(np.linspace(0, len(starts) - 1, half), np.geomspace(1, len(starts) - 1, half))
        starts = starts[np.unique(ranks.astype(int))]
    if len(starts) == len(trace):
        return trace
    if trace.log_value is not None:
        return trace.take(starts)
    weights = trace.weights()
    total = np.add.reduceat(weights, starts)
    return replace(
        trace,
        time=np.add.reduceat(weights * trace.time, starts) / total,
        value=np.add.reduceat(weights * trace.value, starts) / total,
        sigma=None if trace.sigma is None else np.median(trace.sigma) / np.sqrt(total),
        shots=None if trace.shots is None else np.add.reduceat(trace.shots, starts),
        merged=np.diff(np.append(starts, len(trace))),
    )
