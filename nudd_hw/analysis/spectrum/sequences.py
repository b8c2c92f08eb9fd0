"""Which pulses a series was measured under: from our own table, from a spec, or from a family and a count."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from nudd_hw.analysis.spectrum.curves import FlipPattern
from nudd_hw.errors import InputError, brief, listing, located, nearest
from nudd_hw.spec.families.even import EvenFamily, FixedFamily
from nudd_hw.spec.families.names import keys_of_name
from nudd_hw.spec.families.pattern import repeat
from nudd_hw.spec.families.table import FAMILIES
from nudd_hw.spec.sequence import Sequence

# The table of a filter function grows with the count if the pulses are even, and with its square if they are not.
MOST_EVEN_PULSES, MOST_UNEVEN_PULSES = 20_000, 2_000
_OTHER_NAMES = {"ramsey": "free", "fid": "free", "echo": "hahn", "cp": "cpmg"}
_COUNTS = {"free": 0, "hahn": 1}
_FAMILY_IN_NAME = re.compile(
    r"(?i)(?<![a-z0-9])(ramsey|fid|hahn|cpmg|udd|kdd|xy(?:4|8|16)(?!\d))(?![a-z])(?:-(\d{1,6})(?!\d))?"
)


def family_in(name: str) -> tuple[str, int | None] | None:
    """The family in a name like "UDD-8", and the pulses if it says them. XY8-4 is, by custom, 4 cycles."""
    found = _FAMILY_IN_NAME.findall(name)
    if len(found) != 1:
        return None
    family = _OTHER_NAMES.get(found[0][0].lower(), found[0][0].lower())
    return family, _COUNTS.get(family, int(found[0][1]) * cycle_pulses(family) if found[0][1] else None)


def cycle_pulses(family: str) -> int:
    kind = FAMILIES.get(family)
    return max(len(kind.fixed_phases), 1) if isinstance(kind, FixedFamily) else 1


def pattern_of(sequence: Sequence, state: str | None = None) -> FlipPattern:
    """The pulses that turn Z over, for the one qubit of a sequence. Without a state, that is along the first pulse."""
    if sequence.qubit_count > 1 or sequence.needs_chip or (sequence.moos and not sequence.pauli_moos):
        raise InputError(
            f"{sequence.label} is no sequence of pi pulses on one qubit. Measure each qubit's decays by themselves."
        )
    _check_count(sequence.pulse_times, even=isinstance(sequence.kind, EvenFamily))
    pattern = repeat(sequence.cycle(), sequence.cycle_count)
    flips = pattern.inverts(0) & (pattern.times < 1)
    axes = [next((turn.phase for turn in gates[0] if turn.axis == "xy"), 0.0) for gates in pattern.operators]
    phases = np.array(axes)[pattern.which[flips]]
    along = phases[:1] if state is None else math.pi / 2 * ("y" in state)
    return FlipPattern(pattern.times[flips], phases - along)


def _check_count(count: float, *, even: bool) -> None:
    most = MOST_EVEN_PULSES if even else MOST_UNEVEN_PULSES
    if count > most + 1:
        raise InputError(
            f"{count:,.0f} pulses are over the limit of {most:,}. Check the count, or leave the curve out."
        )


class PatternBook:
    """Gives the same object for the same pulses, so that their filter function is computed once.

    `family` is a family's name, or a whole sequence's like "qdd-4,4". `played` is the sequence of a spec.
    """

    def __init__(self, family: str | None, played: Sequence | None) -> None:
        if family is not None and played is not None:
            raise InputError("--family and --spec each name the sequence. Give only one.")
        if not isinstance(family, str | None):
            raise InputError(f"--family {brief(family)} is no name. Give one like cpmg.")
        self.family = family and _OTHER_NAMES.get(family.strip().lower(), family.strip().lower())
        self._known: dict[tuple[object, ...], FlipPattern] = {}
        self._listed: dict[int, FlipPattern] = {}
        if played is not None:
            self._listed = {len(pattern): pattern for pattern in map(pattern_of, played.series())}
        elif self.family is not None and not self._takes_count(self.family):
            with located(f"--family {brief(family)}"):
                if self.family.isalpha():
                    names = [*filter(self._takes_count, FAMILIES), "qdd-4,4", "cdd-2"]
                    raise InputError(f"this names no sequence. {nearest(self.family, names)} Or give --spec.")
                pattern = pattern_of(_sequence(keys_of_name(self.family, (), 1)))
            self._listed = {len(pattern): pattern}

    @staticmethod
    def _takes_count(family: str) -> bool:
        return family in ("udd", "ur") or isinstance(FAMILIES.get(family), EvenFamily)

    @property
    def lists_sequences(self) -> bool:
        return bool(self._listed)

    @property
    def only_count(self) -> int | None:
        """The pulse count, if the family or the spec leaves no choice."""
        return next(iter(self._listed)) if len(self._listed) == 1 else _COUNTS.get(self.family or "")

    def recorded(self, keys: Mapping[str, Any], state: str | None) -> FlipPattern:
        key = (repr(keys), state is not None and "y" in state)
        if key not in self._known:
            self._known[key] = pattern_of(_sequence(keys), state)
        return self._known[key]

    def counted(self, family: str, count: float) -> FlipPattern:
        if count < 0 or count % 1:
            raise InputError(f"{count:g} is no count of pulses. Give a whole number, 0 or more.")
        count = int(count)
        if self._listed:
            if count not in self._listed:
                raise InputError(
                    f"it has {count} pulses, and the sequence given has {listing(self._listed)}. Check both."
                )
            return self._listed[count]
        if count != _COUNTS.get(family, count):
            raise InputError(f"it has {count} pulses, and {family} has {_COUNTS[family]}. Use --family cpmg.")
        if (family, count) not in self._known:
            self._known[family, count] = _of_family(family, count)
        return self._known[family, count]


def _sequence(keys: Mapping[str, Any]) -> Sequence:
    return Sequence.parse(keys, "sequence").in_full()


def _of_family(family: str, count: int) -> FlipPattern:
    """A fixed family is repeated, and cut off at the count, so that an echo can stand among XY8 curves."""
    kind = FAMILIES[family]
    if count > 1 and not isinstance(kind, FixedFamily):
        return pattern_of(_sequence({"family": family, "order": count}))
    _check_count(count, even=True)
    phases = kind.fixed_phases if isinstance(kind, FixedFamily) else (0.0,)
    return FlipPattern((np.arange(count) + 0.5) / max(count, 1), np.resize(phases, count))
