"""One series of points as the models take it, whatever file it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.units import seconds

# A longer trace is averaged down to this many points, which keeps a fit under a second.
MOST_POINTS = 4000


@dataclass(frozen=True, eq=False)
class DrawErrors:
    """The standard errors that an emulation's draws of noise leave in its points, which share those draws.

    Each column of `correlation` is one cause of error, with each point's share in it. What the columns leave
    unexplained is a point's own. `assumed` marks errors that were not measured, but taken from the number of draws.
    """

    sigma: Array
    correlation: Array
    assumed: bool = False

    def take(self, rows: Array | slice) -> "DrawErrors":
        return replace(self, sigma=self.sigma[rows], correlation=self.correlation[rows])

    @property
    def shared(self) -> Array:
        """By point and cause."""
        return np.asarray(self.sigma[:, None] * self.correlation)

    @property
    def own_variance(self) -> Array:
        return np.asarray(self.sigma**2 * np.maximum(1 - np.sum(self.correlation**2, axis=1), 0))

    def covariance(self) -> Array:
        return np.asarray(self.shared @ self.shared.T + np.diag(self.own_variance))

    def error_of(self, weights: Array) -> float:
        """The standard error of the sum of the points with these weights."""
        return float(np.sqrt(np.sum((weights @ self.shared) ** 2) + weights**2 @ self.own_variance))


def summed_draws(terms: Sequence[tuple[float, DrawErrors | None]]) -> DrawErrors | None:
    """Those of a weighted sum of traces of one table, point by point. What they share adds up or cancels."""
    known = [(weight, draws) for weight, draws in terms if draws]
    if len(known) < len(terms) or len({draws.correlation.shape for _, draws in known}) > 1:
        return None
    shared = np.sum([weight * draws.shared for weight, draws in known], axis=0)
    own_variance = np.sum([weight**2 * draws.own_variance for weight, draws in known], axis=0)
    sigma = np.sqrt(np.sum(shared**2, axis=1) + own_variance)
    return DrawErrors(sigma, shared / np.where(sigma > 0, sigma, 1)[:, None], known[0][1].assumed)


@dataclass(frozen=True, eq=False)
class Trace:
    """Points in the order of time. With `shots`, `value` is the share of them that counted.

    `quantity` is known for this package's own tables. `log_value` holds errors that floats cannot.
    `exact` marks emulated points with no shot noise, and `ideal` those that have no floor either.
    `realizations` is the number of samples of noise that all points of an emulation share, and `draws` has
    their errors. `levels` is the survival of one emulated qubit with no loss, and with all coherence lost.
    `merged` counts the rows behind each point. `family` is the series' name without its pulse count.
    `sequence` has the keys of its `[sequence]` as one of our tables gave them, unchecked and without the duration.
    `pulses_by_point` takes the place of `pulses` where the count is swept along the trace.
    `negated` marks the second halves of alternating points, whose first halves are the series without " negated".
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
    draws: DrawErrors | None = None
    levels: tuple[float, float] | None = None
    sequence: Mapping[str, Any] | None = None
    negated: bool = False
    in_seconds: bool = True
    signal_name: str = "signal"
    state: str | None = None
    pulses: float | None = None
    family: str = ""
    pulses_by_point: Array | None = None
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
            pulses_by_point=part(self.pulses_by_point),
            draws=self.draws and self.draws.take(rows),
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
        # Neighbours share their draws, so averaging them leaves these errors as they are.
        draws=trace.draws and trace.draws.take(starts),
        merged=np.diff(np.append(starts, len(trace))),
    )
