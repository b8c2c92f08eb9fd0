"""Series of this package's own tables that belong together: alternating halves, and points of a count's sweep."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nudd_hw.analysis.trace import DrawErrors, Trace, summed_draws
from nudd_hw.arrays import Array
from nudd_hw.table import NEGATED

HALVES_SUBTRACTED = "The points alternate, so (1 + first half - negated half) / 2 is fitted."
ALTERNATING_NOTE = f"{HALVES_SUBTRACTED} For each half alone, give --no-alternating."
JOINED_NOTE = "Series that have one point for each pulse count are joined into one."


def with_halves_subtracted(traces: Sequence[Trace]) -> list[Trace]:
    """Each pair of a series and its negated twin becomes one trace. A series without a twin stays as it is."""
    names = {trace.series for trace in traces if not trace.negated}
    twins = {trace.series.removesuffix(NEGATED): trace for trace in traces if trace.negated}
    twins = {name: twin for name, twin in twins.items() if name in names}
    return [
        _difference(trace, twins[trace.series]) if trace.series in twins else trace
        for trace in traces
        if trace not in twins.values()
    ]


def _difference(plain: Trace, negated: Trace) -> Trace:
    """Scaled to run from 1 to 1/2, as a survival does. For one qubit, it is the share of all shots that read right."""
    _, in_plain, in_negated = np.intersect1d(plain.time, negated.time, return_indices=True)
    first, second = plain.take(in_plain), negated.take(in_negated)
    warnings = [*first.warnings, *second.warnings]
    if lone := len(plain) + len(negated) - 2 * len(first):
        warnings.append(f"Points that lack their other half were left out: {lone}.")
    shots = sigma = levels = None
    if first.shots is not None and second.shots is not None:
        # The number of shots that gives the mean of the halves its variance: their sum, if they are equal.
        shots = 4 / (1 / first.shots + 1 / second.shots)
    if first.sigma is not None and second.sigma is not None:
        sigma = np.hypot(first.sigma, second.sigma) / 2
    if first.levels:
        unharmed, mixed = first.levels
        levels = (0.5 + unharmed - mixed, 0.5)
    return replace(
        first,
        value=(1 + first.value - second.value) / 2,
        shots=shots,
        sigma=sigma,
        levels=levels,
        draws=summed_draws([(0.5, first.draws), (-0.5, second.draws)]),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def with_counts_joined(traces: Sequence[Trace]) -> list[Trace]:
    """A sweep of the pulse count at one spacing or duration has one point a series. Those become one trace."""
    families: dict[str, list[Trace]] = defaultdict(list)
    for trace in traces:
        if trace.quantity == "survival" and trace.pulses is not None and trace.family:
            families[trace.family].append(trace)
    joined = {
        family: _joined(family, [member for member in members if len(member)])
        for family, members in families.items()
        if max(map(len, members)) == 1 and sum(map(len, members)) > 1
    }
    # A joined trace stands where its first member stood, and its other members drop out as repeats.
    return list(dict.fromkeys(joined.get(trace.family, trace) for trace in traces))


def _joined(family: str, members: list[Trace]) -> Trace:
    members = sorted(members, key=lambda member: (member.time[0], member.pulses))

    def column(name: str) -> Array | None:
        parts = [getattr(member, name) for member in members]
        return None if any(part is None for part in parts) else np.concatenate(parts)

    return replace(
        members[0],
        series=family,
        time=np.concatenate([member.time for member in members]),
        value=np.concatenate([member.value for member in members]),
        sigma=column("sigma"),
        shots=column("shots"),
        merged=column("merged"),
        draws=_joined_draws([member.draws for member in members]),
        pulses=None,
        sequence=None,
        pulses_by_point=np.array([member.pulses for member in members]),
        warnings=tuple(dict.fromkeys(warning for member in members for warning in member.warnings)),
    )


def _joined_draws(parts: Sequence[DrawErrors | None]) -> DrawErrors | None:
    known = [part for part in parts if part]
    if len(known) < len(parts) or len({part.correlation.shape for part in known}) > 1:
        return None
    sigma, correlation = (np.concatenate([getattr(part, name) for part in known]) for name in ("sigma", "correlation"))
    return DrawErrors(sigma, correlation, known[0].assumed)
