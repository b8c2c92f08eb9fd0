"""The `[sequence]` table of a spec."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from nudd_hw.errors import InputError, brief, listing, located, nearest
from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.pattern import Pattern, spread_pattern
from nudd_hw.spec.families.table import FAMILIES
from nudd_hw.spec.operators import OperatorText
from nudd_hw.spec.schema import Count, Flag, Index, Model
from nudd_hw.spec.sequence_keys import FamilyName, PulsePhases, PulseTimes, Qubits, as_lists
from nudd_hw.spec.sweep import CountSweep, Sweep, sweep_counts, sweep_points
from nudd_hw.theory.chip.colouring import MAX_COLOURS, colour_graph, spread
from nudd_hw.theory.chip.graph import ColouredChip, edges_among
from nudd_hw.theory.matrix_moos import AnyMoos, MatrixMoos, as_moos, sparse_matrices
from nudd_hw.theory.moos import MAX_QUBITS, Moos

_TIME_KEYS = ("duration", "min_interval", "spacing")


class Sequence(Model):
    """NUDD takes `moos` and `orders`, and custom takes `times` and `phases`. The others take at most an `order`.

    An entry of `moos` is a Pauli string, other exact text like "SWAP", or a matrix, which is kept as text.
    With `colours`, one for each qubit, a letter of the MOOS is played on all qubits of that colour.
    """

    family: FamilyName = "nudd"
    moos: Annotated[tuple[OperatorText, ...], Field(max_length=64)] = ()
    orders: Annotated[tuple[Count, ...], Field(max_length=64)] = ()
    order: CountSweep | None = None
    times: PulseTimes = ()
    phases: PulsePhases = ()
    qubits: Qubits | None = None
    stagger: Flag = False
    colours: Annotated[tuple[Annotated[Index, Field(lt=MAX_COLOURS)], ...], Field(max_length=MAX_QUBITS)] = ()
    duration: Sweep | None = None
    min_interval: Sweep | None = None
    spacing: Sweep | None = None
    cycles: CountSweep = 1
    closing_pulse: Flag = True

    @field_validator("moos")
    @classmethod
    def _check_moos(cls, operators: tuple[str, ...]) -> tuple[str, ...]:
        return as_moos(operators).operators if operators else ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.times or self.phases) and not self.kind.lists_pulses:
            raise InputError(f'{self.family} takes no times or phases. Remove them, or use family = "custom".')
        for keys in self._each_cycle_keys():
            self.kind.check(keys)
        self._check_sweeps()
        self._check_qubits()
        return self

    def _check_sweeps(self) -> None:
        given = [key for key in _TIME_KEYS if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} each fix the other. Give only one.")
        if self.swept_key == "order" and not isinstance(self.cycles, int):
            raise InputError("order and cycles are both swept. Sweep one, and give the other as one number.")
        if self.swept_key and self.family == "free":
            raise InputError("free has no pulses to repeat. Remove cycles.")
        if self.spacing is None:
            return
        for keys in self._each_cycle_keys():
            count = self.kind.spacings(keys)
            if count is None:
                raise InputError(f"{self.family} has no even spacing. Give duration or min_interval.")
            if count % 2 and self.closing_pulse and max(sweep_counts(self.cycles)) > 1:
                raise InputError(
                    "cycles of an odd number of pulses have closing pulses between them, which break the spacing. "
                    "Set closing_pulse = false."
                )

    def _check_qubits(self) -> None:
        if self.moos and (self.stagger or self.colours) and isinstance(as_moos(self.moos), MatrixMoos):
            raise InputError("only a MOOS of Pauli strings can be spread over colours. Remove stagger and colours.")
        if self.colours:
            count = self._letters or max(self.colours) + 1
            if set(self.colours) != set(range(count)):
                raise InputError(f"colours must use each of the numbers 0 to {count - 1}, and no other.")
            if count > 1 and not self.stagger:
                raise InputError("colours are for a staggered sequence. Set stagger = true.")
        names, count = self.qubit_names, self.qubit_count
        if names and (len(set(names)) != count or len(names) != count):
            raise InputError(f"qubits = [{listing(names)}] must name {count} different qubits.")

    # The family, and the values of a sweep of the pulse count.

    @property
    def kind(self) -> Family:
        """The family that `family` names."""
        return FAMILIES[self.family]

    @property
    def swept_key(self) -> str | None:
        """Which of "order" and "cycles" is swept, if any."""
        if not isinstance(self.order, int | None):
            return "order"
        return None if isinstance(self.cycles, int) else "cycles"

    def require_one_series(self, user: str) -> None:
        if key := self.swept_key:
            first = sweep_counts(getattr(self, key))[0]
            raise InputError(f"sequence.{key} is swept, but {user} takes one sequence. Give one, like {key} = {first}.")

    def series(self) -> list[Self]:
        """A sequence for each value of a swept `order` or `cycles`, or else this one alone."""
        if key := self.swept_key:
            return [self.replace(**{key: value}).in_full() for value in sweep_counts(getattr(self, key))]
        return [self.in_full()]

    def in_full(self) -> Self:
        """As NUDD, if the family is a short way to write that and neither its order nor its qubits are open."""
        if self.swept_key == "order" or self.needs_chip:
            return self
        keys = self.kind.as_nudd(self.cycle_keys, self.qubit_count, self._colour_count if self.stagger else None)
        return self.replace(**keys) if keys else self

    def _each_cycle_keys(self) -> list[CycleKeys]:
        orders = [None] if self.order is None else sweep_counts(self.order)
        times, phases = as_lists(self.times), as_lists(self.phases)
        return [CycleKeys(order, self.moos, self.orders, times, phases, self.closing_pulse) for order in orders]

    @property
    def cycle_keys(self) -> CycleKeys:
        if self.swept_key == "order":
            self.require_one_series("this")
        return self._each_cycle_keys()[0]

    @property
    def cycle_count(self) -> int:
        """`cycles`, where it must be one number."""
        if not isinstance(self.cycles, int):
            self.require_one_series("this")
        return sweep_counts(self.cycles)[0]

    # The qubits.

    @property
    def needs_chip(self) -> bool:
        """Whether the qubits or their colours are known only from a calibration. `on_chip` settles them."""
        return self.qubits == "all" or (self.stagger and not (self.colours and self.qubits))

    def on_chip(self, available: Iterable[str], pairs: Iterable[tuple[str, str]]) -> Self:
        """With named qubits and their colours, on a chip with the `available` qubits and these coupled `pairs`."""
        available = tuple(available)
        names = self.qubit_names or available
        if unknown := [name for name in names if name not in available]:
            name = unknown[0]
            raise InputError(f"sequence.qubits: the calibration has no qubit {brief(name)}. {nearest(name, available)}")
        if len(names) > MAX_QUBITS:
            raise InputError(f"sequence.qubits: {len(names):,} are over the limit of {MAX_QUBITS:,}. Name fewer.")
        changes: dict[str, object] = {"qubits": names}
        if self.stagger and not self.colours:
            with located("sequence.stagger"):
                changes |= self._coloured(names, pairs)
        elif not self.stagger and self._letters == 1 and self.pauli_moos and len(names) > 1:
            changes["colours"] = (0,) * len(names)
        elif not self.colours and self._letters not in (None, len(names)):
            raise InputError(
                f'sequence.qubits = "all" gives {len(names)} qubits, but the sequence is written for {self._letters}. '
                "Set stagger = true to spread it along the couplings."
            )
        return self.parse({key: getattr(self, key) for key in self.model_fields_set} | changes, "sequence")

    def _coloured(self, names: tuple[str, ...], pairs: Iterable[tuple[str, str]]) -> dict[str, object]:
        letters = self._letters or 1
        if letters > len(names):
            raise InputError(f"{letters} colours are more than the {len(names)} qubits. Write it for fewer colours.")
        colours = colour_graph(len(names), edges_among(names, pairs), letters)
        return {"colours": colours, **self.kind.for_colours(self._each_cycle_keys()[0], max(colours) + 1)}

    def coloured_chip(self, pairs: Iterable[tuple[str, str]]) -> ColouredChip:
        """Without `colours`, qubits that the sequence tells apart each have a colour of their own."""
        names = self.qubit_names
        own = tuple(range(len(names))) if self._letters else (0,) * len(names)
        return ColouredChip(names, self.colours or own, edges_among(names, pairs))

    @property
    def qubit_names(self) -> tuple[str, ...]:
        """The qubits, as far as they are named."""
        return self.qubits if isinstance(self.qubits, tuple) else ()

    @property
    def _letters(self) -> int | None:
        return self.kind.letters(self._each_cycle_keys()[0])

    @property
    def _colour_count(self) -> int:
        return max(self.colours) + 1 if self.colours else self._letters or 1

    @property
    def qubit_count(self) -> int:
        """A multi-level system counts as one: its dimension is no power of two, or `qubits` has one name."""
        named = len(self.qubit_names)
        if self.colours or (self.stagger and named):
            return len(self.colours) or named
        if named == 1 and isinstance(self.any_moos, MatrixMoos):
            return 1
        return self._letters or named or 1

    @property
    def any_moos(self) -> AnyMoos | None:
        """The MOOS on all qubits, if this is NUDD."""
        if self.moos and self.colours:
            return as_moos([spread(operator, self.colours) for operator in self.moos])
        return as_moos(self.moos) if self.moos else None

    @property
    def pauli_moos(self) -> Moos | None:
        """The MOOS on all qubits, if this is NUDD on Pauli strings."""
        return moos if isinstance(moos := self.any_moos, Moos) else None

    @property
    def dimension(self) -> int:
        """The number of levels of the whole system."""
        return moos.dimension if isinstance(moos := self.any_moos, MatrixMoos) else int(2**self.qubit_count)

    def operator_matrices(self, digits: int) -> list[Any]:
        """Each layer's mpmath.matrix to `digits` digits. A Pauli string's first letter is the first factor."""
        if not (moos := self.any_moos):
            raise InputError(f'sequence.family = "{self.family}" has no MOOS. Use family = "nudd".')
        with located("sequence.moos"):
            return [matrix.to_mpmath() for matrix in sparse_matrices(moos, digits)]

    # The pulses and their times.

    @property
    def label(self) -> str:
        names = [self.kind.label(keys) for keys in self._each_cycle_keys()]
        label = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
        cycles = sweep_counts(self.cycles)
        if cycles != [1]:
            label += f" x {cycles[0]}" if len(cycles) == 1 else f" x {cycles[0]} to {cycles[-1]}"
        return f"{label} staggered" if self.stagger else label

    @property
    def pulse_times(self) -> int:
        """How many pulse times one qubit's window holds at most, in any series, found without listing them."""
        colours = self._colour_count if self.stagger else 1
        sizes = [self.kind.staggered_size(keys, colours) for keys in self._each_cycle_keys()]
        return max(sweep_counts(self.cycles)) * max(sizes)

    def cycle(self) -> Pattern:
        """One cycle of ideal pulses on all qubits. A MOOS that is not all Pauli strings needs the compiler."""
        if not self.colours:
            return self.kind.cycle(self.cycle_keys, self.qubit_count)
        return spread_pattern(self.kind.staggered_cycle(self.cycle_keys, self._colour_count), self.colours)

    def inverted_qubits(self) -> set[int]:
        """The indices of the qubits that the window leaves turned by pi, for want of a closing pulse."""
        if self.closing_pulse or self.cycle_count % 2 == 0:
            return set()
        cycle = self.cycle()
        return {qubit for qubit in range(self.qubit_count) if cycle.inverts(qubit).sum() % 2}

    def interval_share(self) -> float:
        """The shortest free interval of any qubit, tau, as a share of the window."""
        colours = self._colour_count if self.stagger else 1
        return self.kind.staggered_shortest_interval(self.cycle_keys, colours) / self.cycle_count

    def spacing_share(self) -> float | None:
        """The time from one pulse's centre to the next as a share of the window, if the pulses are evenly spaced."""
        count = self.kind.spacings(self.cycle_keys)
        if count is None or (count % 2 and self.closing_pulse and self.cycle_count > 1):
            return None
        return 1 / (count * self.cycle_count)

    def time_key(self) -> tuple[str, float]:
        """The key that gives the times of the sweep, and the share of the window that it stands for."""
        if self.spacing is not None and (share := self.spacing_share()):
            return "spacing", share
        return ("duration", 1.0) if self.min_interval is None else ("min_interval", self.interval_share())

    def durations(self) -> list[float]:
        """The window T of each point of the sweep, in seconds."""
        key, share = self.time_key()
        if getattr(self, key) is None:
            raise InputError('sequence.duration is missing. Add it, like "20 us", or give min_interval or spacing.')
        durations = [time / share for time in sweep_points(getattr(self, key))]
        # So that 24 spacings of 1 us are the same number as "24 us".
        return [float(f"{time:.15g}") for time in durations] if key == "spacing" else durations

    def with_duration(self, duration: object) -> Self:
        """With this duration, or none, in place of whichever key gave the times."""
        return self.replace(duration=duration, min_interval=None, spacing=None)
