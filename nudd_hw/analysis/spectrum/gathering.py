"""From files to decays with their pulses, with an account of how each was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.names import parse_name
from nudd_hw.analysis.spectrum.curves import FlipPattern, MeasuredDecay
from nudd_hw.analysis.spectrum.decay_files import (
    DecayFile,
    count_in_file_name,
    given_counts,
    named_apart,
    read_decay_file,
)
from nudd_hw.analysis.spectrum.sequences import PatternBook, cycle_pulses, family_in
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing, located
from nudd_hw.units import seconds

MOST_CURVES, MOST_POINTS = 200, 20_000
# Shorter series of one file are points of one curve, along which the pulse count is swept.
_FEWEST_POINTS = 4
# A duration is a whole number of spacings if it is this near to one.
_WHOLE_SPACINGS = 0.05
# A coherence beyond this is in percent or in counts, and its name says nothing of its levels.
_LARGEST_COHERENCE = 2
_SHORTEST_TIME, _LONGEST_TIME = 1e-12, 1e6
_SPACING_HINT = "If that is the pulse spacing"


@dataclass
class GatheredDecays:
    """`draw_error` is the share by which an emulation's draws of the noise may have moved all losses together."""

    curves: list[MeasuredDecay] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    draw_error: float = 0.0


@dataclass(frozen=True)
class DecaySettings:
    """What the user says of the measurement. `pulses` and `spacings` hold one for all, or one for each."""

    book: PatternBook
    pulses: tuple[float, ...] = ()
    spacings: tuple[float, ...] = ()
    levels: tuple[float, float] | None = None


def gather(sources: Sequence[Any], options: ReadOptions, settings: DecaySettings) -> GatheredDecays:
    if len(sources) > MOST_POINTS:
        raise InputError(f"{len(sources):,} files are over the limit of {MOST_POINTS:,}. Give fewer.")
    if len(settings.spacings) not in (0, 1, len(sources)):
        raise InputError(f"--spacing has {len(settings.spacings)} times for {len(sources)} files. Give one for each.")
    spacings = settings.spacings * len(sources) or (None,) * len(sources)
    read = [read_decay_file(source, options, spacing) for source, spacing in zip(sources, spacings, strict=False)]
    read = named_apart(read)
    gatherer = _Gatherer(options, settings, several=len(read) > 1)
    for source, counts in zip(read, given_counts(read, settings.pulses), strict=True):
        with located(source.reading.name):
            gatherer.add(source, counts)
    return gatherer.finished()


class _Gatherer:
    def __init__(self, options: ReadOptions, settings: DecaySettings, *, several: bool) -> None:
        self.options, self.settings, self.book, self.several = options, settings, settings.book, several
        self.found = GatheredDecays()
        self._short: dict[tuple[object, ...], list[MeasuredDecay]] = {}
        self._broken_cycles: dict[str, set[int]] = {}

    def add(self, source: DecayFile, counts: list[float | None]) -> None:
        reading, found = source.reading, self.found
        found.names.append(reading.name)
        found.simulated |= reading.settings.get("simulated", "").lower() == "true"
        self._pass_on(source)
        for trace, count in zip(reading.traces, counts, strict=True):
            if not len(trace):
                continue
            if trace.quantity == "error" or (trace.quantity and trace.state and "z" in trace.state):
                found.notes.append("Left out: series that hold no coherence, such as those of the state +z.")
                continue
            with located(f"series {brief(trace.series)}"):
                curve = self._curve(trace, source, count)
            if len(curve) >= _FEWEST_POINTS:
                found.curves.append(curve)
            elif len(curve):
                # Files with a point or two each are one sweep too.
                place = reading.name if len(reading.traces) > 1 else ""
                kind = (place, trace.family, curve.levels, curve.sigma is None, curve.shots is None)
                self._short.setdefault(kind, []).append(curve)

    def _pass_on(self, source: DecayFile) -> None:
        reading = source.reading
        scaled_here = self.options.time_scale()[1] or source.spacing
        self.found.notes += [note for note in reading.notes if not note.startswith(_SPACING_HINT)]
        if not scaled_here and any(note.startswith(_SPACING_HINT) for note in reading.notes):
            self.found.warnings.append(
                "The times are taken as whole durations, though their name suggests a spacing. If they are the "
                "spacing of the pulses, give --time-factor N; if half of it, --time-factor 2N."
            )
        if reading.in_seconds:
            self.found.warnings += reading.warnings
        elif source.spacing:
            self.found.warnings += [warning for warning in reading.warnings if "--unit" not in warning]
        else:
            raise InputError("it names no time unit, and frequencies need one. Give --unit, like --unit us.")
        self.found.warnings += [warning for trace in reading.traces for warning in trace.warnings]

    def _curve(self, trace: Trace, source: DecayFile, given: float | None) -> MeasuredDecay:
        durations, patterns = self._timing(trace, source, given)
        if ((durations > _LONGEST_TIME) | ((durations > 0) & (durations < _SHORTEST_TIME))).any():
            raise InputError(
                f"its durations reach from {seconds(durations.min())} to {seconds(durations.max())}. Check --unit."
            )
        start, stop = self.options.time_limits()
        kept = (durations >= start * (1 - 1e-9)) & (durations <= stop * (1 + 1e-9))
        if not kept.all():
            self.found.notes.append("Left out: points whose whole duration is outside --start and --stop.")
        sigma = trace.sigma if trace.shots is None else None
        if trace.draws:
            sigma = trace.draws.sigma
            lost = np.abs((_levels_of(trace) or (1.0,))[0] - trace.value)
            if (clear := lost > lost.max() / 10).any():
                self.found.draw_error = max(self.found.draw_error, float(np.median(sigma[clear] / lost[clear])))
        reading = source.reading
        name = trace.series
        if self.several:
            name = reading.name if len(reading.traces) == 1 else f"{reading.name}: {name}"
        return MeasuredDecay(
            name,
            durations[kept],
            trace.value[kept],
            tuple(pattern for pattern, stays in zip(patterns, kept, strict=True) if stays),
            None if sigma is None else sigma[kept],
            None if trace.shots is None else trace.shots[kept],
            self.settings.levels or _levels_of(trace),
        )

    def _timing(self, trace: Trace, source: DecayFile, given: float | None) -> tuple[Array, list[FlipPattern]]:
        """The whole duration of each point, and its pulses."""
        factor, per_pulse = self.options.time_scale()
        if trace.sequence is not None:
            if per_pulse or source.spacing:
                raise InputError("it records its sequence and whole durations. Leave out --time-factor and --spacing.")
            self.found.notes.append("Sequences: as the table records them.")
            return trace.time, [self.book.recorded(trace.sequence, trace.state)] * len(trace)
        if trace.state and "," in trace.state:
            raise InputError("it is the survival of several qubits. Measure each qubit's decays by themselves.")
        family = self._family(trace, source)
        if source.spacing:
            counts = self._swept_counts(trace, source, family)
            return counts * source.spacing, [self._counted(family, count) for count in counts]
        pattern = self._counted(family, self._count(trace, source, family, given))
        if not per_pulse:
            return trace.time, [pattern] * len(trace)
        self.found.notes.append(f"Durations: the times, multiplied by {self.options.time_factor}.")
        # A free decay has no spacing, and its time is its duration.
        return trace.time * (factor * len(pattern) or 1), [pattern] * len(trace)

    def _family(self, trace: Trace, source: DecayFile) -> str:
        if self.book.lists_sequences:
            return ""
        named = family_in(trace.series) or (None if self.book.family else family_in(source.reading.name))
        family = named[0] if named else self.book.family or "cpmg"
        origin = "from the names" if named else "from --family" if self.book.family else "as no --family was given"
        self.found.notes.append(f"Sequence: {family}, {origin}.")
        return family

    def _counted(self, family: str, count: float) -> FlipPattern:
        if count > 1 and count % cycle_pulses(family):
            self._broken_cycles.setdefault(family, set()).add(int(count))
        return self.book.counted(family, count)

    def _swept_counts(self, trace: Trace, source: DecayFile, family: str) -> Array:
        assert source.spacing
        factor, per_pulse = self.options.time_scale()
        if per_pulse or self.settings.pulses:
            raise InputError(
                "with --spacing, the file gives each point's pulses. Leave out --pulses and --time-factor."
            )
        self.found.notes.append(f"Pulses: swept, {seconds(source.spacing)} apart.")
        if not trace.in_seconds:
            return trace.time * factor * (cycle_pulses(family) if source.counts_cycles else 1)
        counts = trace.time * factor / source.spacing
        if (off := np.abs(counts - counts.round()) > _WHOLE_SPACINGS).any():
            raise InputError(
                f"{seconds(factor * trace.time[off][0])} is no whole number of spacings of {seconds(source.spacing)}. "
                "Check --spacing, which is from centre to centre."
            )
        return np.asarray(counts.round())

    def _count(self, trace: Trace, source: DecayFile, family: str, given: float | None) -> float:
        named = family_in(trace.series)
        own = named[1] if named and named[1] is not None else trace.pulses
        if own is None:
            own = source.only_count
        if own is not None and source.counts_cycles:
            own *= cycle_pulses(family)
            self.found.notes.append(f"Pulses: {cycle_pulses(family)} for each of the cycles.")
        in_name = count_in_file_name(source.reading.name)
        if given is not None:
            if (other := in_name if own is None else own) not in (None, given):
                self.found.warnings.append(
                    f"--pulses gives {given:g} for {source.reading.name}, which itself suggests {other:g}. "
                    "Check that the counts are in the order of the files."
                )
            return given
        for count in (own, self.book.only_count):
            if count is not None:
                return count
        if in_name is None:
            raise InputError("it has no pulse count. Give --pulses, one for each file, or a column named pulses or N.")
        self.found.notes.append("Pulses: from the names of the files. --pulses overrides them.")
        return in_name

    def finished(self) -> GatheredDecays:
        found = self.found
        for (place, family, *_), parts in self._short.items():
            name = ": ".join(str(each) for each in (place if self.several else "", family) if each)
            found.curves.append(_joined(name or "swept pulse count", parts))
        for family, counts in self._broken_cycles.items():
            found.warnings.append(
                f"{listing(sorted(counts), 6)} pulses are no whole cycles of {family}. If the counts are of cycles, "
                f"name their column cycles, or give --pulses with {cycle_pulses(family)} times as many."
            )
        if not found.curves:
            raise InputError(
                "no series holds a decay of coherence. Measure the state +x or +y, and check --start and --stop."
            )
        points = sum(map(len, found.curves))
        if len(found.curves) > MOST_CURVES or points > MOST_POINTS:
            raise InputError(
                f"{len(found.curves):,} curves with {points:,} points are over the limit of {MOST_CURVES} curves and "
                f"{MOST_POINTS:,} points. Average repeated sweeps, or give fewer."
            )
        found.notes, found.warnings = list(dict.fromkeys(found.notes)), list(dict.fromkeys(found.warnings))
        return found


def _levels_of(trace: Trace) -> tuple[float, float] | None:
    if trace.quantity == "survival":
        return (0.0, 0.5) if trace.negated else trace.levels or (1.0, 0.5)
    is_coherence = "coherence" in parse_name(trace.signal_name).words
    return (1.0, 0.0) if is_coherence and np.abs(trace.value).max() < _LARGEST_COHERENCE else None


def _joined(name: str, parts: list[MeasuredDecay]) -> MeasuredDecay:
    order = np.argsort(np.concatenate([part.durations for part in parts]), kind="stable")

    def column(key: str) -> Any:
        return None if getattr(parts[0], key) is None else np.concatenate([getattr(part, key) for part in parts])[order]

    patterns = [pattern for part in parts for pattern in part.patterns]
    ordered = tuple(patterns[index] for index in order)
    return MeasuredDecay(
        name, column("durations"), column("values"), ordered, column("sigma"), column("shots"), parts[0].levels
    )
