"""The cheapest sequences that meet a need within a budget."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nudd_hw.compiler.job import MAX_PULSES
from nudd_hw.compiler.place import MAX_WINDOW_TICKS
from nudd_hw.compiler.room import Room
from nudd_hw.errors import InputError, brief, located
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.spec import sequence as sequences
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.document import shipped
from nudd_hw.spec.spec import Spec
from nudd_hw.theory import timing
from nudd_hw.theory.matrix_moos import as_moos
from nudd_hw.theory.needs import Need, by_type, read_needs
from nudd_hw.theory.orders import QUICK_WORK, checked_layers, order_table
from nudd_hw.theory.search import Layers, Search
from nudd_hw.units import format_quantity, parse_quantity, seconds
from nudd_hw.workflows.design_result import Design, DesignCandidate
from nudd_hw.workflows.orders import nudd_spec

MAX_COUNT = 50

# In any of the forms of a spec's `duration`.
Durations = float | str | Iterable[float | str] | Mapping[str, float | str]


@checked
def design(
    source: PathLike | Spec | Iterable[Any],
    needs: Mapping[str, int],
    *,
    max_pulses: int | None = None,
    duration: Durations | None = None,
    calibration: PathLike | Calibration | Mapping[str, Any] | None = None,
    backend: PathLike | Profile | Mapping[str, Any] | None = None,
    count: int = 3,
) -> Design:
    """Find the sequences with the fewest pulse times whose true decoupling orders meet a need.

    Layers may be left out and nested in any order. With a calibration and a duration, only sequences whose pulses
    fit are taken.

    Args:
        source: A MOOS like ["X", "Y"], or a spec or its path, whose MOOS, calibration and duration are the defaults.
        needs: The least order for each error. An error is an operator like "Z", a type like "01", or "all".
            On a staggered spec, "X", "Y" and "Z" stand for that error on every qubit, and "ZZ" for every edge.
        max_pulses: The most pulse times in the window.
        duration: The window that the pulses must fit, in seconds or as text like "20 us".
        calibration: A shipped name, a path or a Calibration, which gives the widths of the pulses.
        backend: A shipped name, a path or a Profile, which gives the clock.
        count: How many sequences to list.

    Returns:
        A Design. Its `candidates` are cheapest first, and `best.save(path)` writes the first as a spec.

    Example:
        >>> from nudd_hw import design
        >>> best = design(["X", "Y"], {"Z": 4}, count=1).best
        >>> best.orders, best.pulses
        ((4,), 4)
    """
    _check_count("count", count, MAX_COUNT)
    if max_pulses is not None:
        _check_count("max_pulses", max_pulses, 10**18)
    spec = base_spec(source, duration=duration, calibration=calibration, backend=backend)
    if duration is not None and spec.calibration is None:
        raise InputError("a duration is a budget only with pulse widths. Give a calibration too, like transmon.")
    if spec.compile.z == "virtual":
        raise InputError(f'{spec.place}: compile.z = "virtual" does not keep the orders. Design with "composite".')
    resolved = spec.resolved()
    chip = resolved.sequence.coloured_chip(spec.coupled_pairs()) if resolved.sequence.colours else None
    wanted = read_needs(needs, as_moos(resolved.sequence.moos), chip)
    with located(spec.place):
        spec.sequence.require_one_series("a design")
        budget = _Budget(spec, max_pulses)
    search = Search(by_type(wanted), budget.weights, budget.affords, budget.fits)
    found = [(layers, search.coverage) for layers in itertools.islice(search.solutions(), count)]
    if not found:
        raise InputError(budget.shortfall(next(Search(by_type(wanted), budget.weights).solutions())))
    candidates = tuple(_candidate(layers, wanted, budget) for layers, _ in found)
    return Design({need.error: need.order for need in wanted}, candidates, coverage=found[0][1])


def _check_count(name: str, value: int, most: int) -> None:
    if not 1 <= value <= most:
        raise InputError(f"{name} = {brief(value)} cannot be used. Give a whole number from 1 to {most:,}.")


def base_spec(
    source: PathLike | Spec | Iterable[Any],
    *,
    duration: Durations | None = None,
    calibration: PathLike | Calibration | Mapping[str, Any] | None = None,
    backend: PathLike | Profile | Mapping[str, Any] | None = None,
) -> Spec:
    """The spec whose layers a design replaces. Files stay names, so that a saved design follows a new calibration."""
    if isinstance(source, str | os.PathLike | Spec):
        spec = nudd_spec(source)
    else:
        moos = as_moos(source, "source").operators
        spec = Spec(sequence=sequences.Sequence(moos=moos, orders=(1,) * len(moos)))
    checked_layers(spec.resolved().sequence.orders, None)
    if duration is not None:
        spec = spec.replace(sequence=spec.sequence.with_duration(duration))
    for key, value in (("calibration", calibration), ("backend", backend)):
        if isinstance(value, str) and value not in shipped(f"{key}s") and os.path.exists(value):
            value = os.path.abspath(value)
        if value is not None:
            spec = spec.replace(**{key: value})
    return spec


class _Budget:
    """A number of pulse times, and the shortest window of the spec if it has a calibration."""

    def __init__(self, spec: Spec, max_pulses: int | None) -> None:
        self.given, self.spec = spec, spec.resolved()
        base = self.spec.sequence
        self.room = None if spec.calibration is None else Room(spec)
        self.duration = min(base.durations()) if self.room and base.duration else None
        if self.room and self.duration and self.duration > MAX_WINDOW_TICKS * self.room.grid:
            raise InputError(f"duration = {seconds(self.duration)} is beyond what this clock can count. Shorten it.")
        self.max_pulses = min(max_pulses or MAX_PULSES, MAX_PULSES // base.qubit_count)
        # A Z takes two pulses.
        self.weights = [float(sum(map(operator.count, "XYZZ"))) for operator in base.moos]
        if self.room:
            alone = [base.replace(moos=[operator], orders=[2], cycles=1) for operator in base.moos]
            self.weights = [self.room.widest_pulse(sequence) for sequence in alone]

    def sequence(self, layers: Layers) -> sequences.Sequence:
        base = self.spec.sequence
        return base.replace(moos=[base.moos[k] for k in layers.indices], orders=layers.orders)

    def affords(self, orders: Sequence[int]) -> bool:
        cycles = self.spec.sequence.cycle_count
        if timing.pulse_count(orders) * cycles > self.max_pulses:
            return False
        if not (self.room and self.duration):
            return True
        # Half of the first pulse must fit into the first interval, give or take the rounding.
        tau = self.duration * timing.shortest_interval(orders) / cycles
        return tau >= min(self.weights) / 2 - min(self.room.grid, min(self.weights) / 2.5)

    def fits(self, layers: Layers) -> bool:
        return not (self.room and self.duration) or self.room.fits(self.sequence(layers), self.duration)

    def shortfall(self, cheapest: Layers) -> str:
        sequence = self.sequence(cheapest)
        start = f"no sequence was found within the budget. The cheapest beyond it is {sequence.label}"
        if self.room and self.duration and sequence.pulse_times <= self.max_pulses:
            least = _rounded_up(self.room.shortest_duration(sequence))
            return f"{start}, which does not fit into {seconds(self.duration)}. Allow {least}, or ask for less."
        pulses = f"{sequence.pulse_times:,}" if sequence.pulse_times < 10**18 else "over 10^18"
        return f"{start}, with {pulses} pulses against a limit of {self.max_pulses:,}. Ask for less, or allow more."


def _rounded_up(duration: float) -> str:
    return format_quantity(duration, "s", 3, round_up=True)


def _candidate(layers: Layers, needs: list[Need], budget: _Budget) -> DesignCandidate:
    sequence = budget.sequence(layers)
    shortest = budget.room.shortest_duration(sequence) if budget.room else None
    if shortest and sequence.duration is None and sequence.min_interval is None:
        sequence = sequence.replace(duration=parse_quantity(_rounded_up(shortest), "s"))
    rows = order_table(layers.orders, work=QUICK_WORK).types
    reached = {}
    for need in needs:
        known = [rows[int(layers.type_of(name), 2)].best_known for name in need.types]
        reached[need.error] = max(need.order, min(known))
    given = budget.given.sequence
    # A saved design follows a new calibration, so it does not pin what the given spec left to the chip.
    sequence = sequence.replace(qubits=given.qubits, colours=given.colours)
    return DesignCandidate(budget.spec.replace(sequence=sequence), reached, shortest)
