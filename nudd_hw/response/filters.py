"""Filter functions of a compiled schedule, with its real pulse shapes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing, nearest
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.report import section_html
from nudd_hw.response.amplitudes import amplitudes, loss_map
from nudd_hw.response.filter_plots import filter_section, plot_filters
from nudd_hw.response.spectra import modes
from nudd_hw.response.trains import RotationTrain, instant_train, played_train
from nudd_hw.schedule.schedule import Schedule, most_pulses_on_a_qubit, require_rotations
from nudd_hw.spec.noise import Spectrum
from nudd_hw.theory.moos import type_of
from nudd_hw.units import format_quantity, seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_WEIGHT = 4  # qubits on which one operator acts
MAX_TERMS = 2 * 10**9  # frequencies times pulses
MAX_VALUES = 2 * 10**7  # frequencies times components
_MAX_LISTED_LAYERS = 8


@dataclass(frozen=True, eq=False, repr=False)
class FilterFunctions:
    """`self["Z"]` is F(f) = sum_Q |A_Q(f)|^2 in s^2, at `frequencies` in Hz.

    A_Q(f) is the integral of R_Q(t) exp(2 pi i f t), where the pulses turn the operator into sum_Q R_Q(t) Q.
    """

    schedule: Schedule
    frequencies: Array
    ideal: bool
    _amplitudes: Mapping[str, Array]

    @property
    def operators(self) -> tuple[str, ...]:
        return tuple(self._amplitudes)

    def _of(self, operator: str) -> Array:
        if operator not in self._amplitudes:
            raise InputError(f"there is no filter function for {brief(operator)}. Name it in `operators`.")
        return self._amplitudes[operator]

    def __getitem__(self, operator: str) -> Array:
        return np.asarray((np.abs(self._of(operator)) ** 2).sum(axis=1))

    def measured(self, operator: str) -> Array:
        """F without what leaves the prepared state alone. For a bare sequence or an entangled state, all of F."""
        if not _is_prepared(self.schedule):
            return self[operator]
        seen = self._of(operator) @ loss_map(len(operator) - operator.count("I"), len(operator), True).T
        return np.asarray((np.abs(seen) ** 2).sum(axis=1))

    def components(self, operator: str) -> dict[str, Array]:
        """A_Q in seconds, for each Pauli string Q on the operator's qubits. All others are zero."""
        values = self._of(operator).T
        names = product(*("I" if letter == "I" else "XYZ" for letter in operator))
        return {"".join(name): column for name, column in zip(names, values, strict=True)}

    def error_type(self, operator: str) -> str | None:
        """None unless the sequence is NUDD on Pauli strings."""
        moos = self.schedule.sequence.pauli_moos
        return type_of(_checked(operator, self.schedule), moos.operators) if moos else None

    def predicted_error(self, spectrum: Spectrum | Mapping[str, Any]) -> float:
        """The loss of survival under an entry of noise.spectra, to first order, over its whole band.

        For a bare sequence or an entangled state it is the mean gate infidelity.
        """
        spectrum, schedule = Spectrum.parse(spectrum, "spectrum"), self.schedule
        for name in spectrum.qubits or ():
            if name not in schedule.qubits:
                remedy = nearest(name, schedule.qubits)
                raise InputError(f"spectrum: {brief(name)} is not a qubit of the schedule. {remedy}")
        pulses, length = most_pulses_on_a_qubit(schedule), schedule.length * schedule.dt
        omegas, variances = modes(spectrum, length, length, pulses)
        _check_terms(len(omegas), schedule)
        axes = np.array([["xyz".index(spectrum.axis)]])
        seen = loss_map(1, len(schedule.qubits), _is_prepared(schedule)).T
        loss = 0.0
        for name in dict.fromkeys(spectrum.qubits or schedule.qubits):
            trains = _trains(schedule, (schedule.qubits.index(name),), self.ideal)
            values = amplitudes(trains, axes, omegas * schedule.dt)[:, 0] * schedule.dt
            loss += float(variances @ (np.abs(values @ seen) ** 2).sum(axis=1)) / 4
        return loss

    def to_dict(self) -> dict[str, Any]:
        """`frequencies` in Hz, and under `filters` each operator's F in s^2."""
        filters = {operator: self[operator].tolist() for operator in self.operators}
        return {"frequencies": self.frequencies.tolist(), "ideal": self.ideal, "filters": filters}

    def to_pandas(self) -> Any:
        """One row for each `frequency` in Hz, and a column of F in s^2 for each operator."""
        columns = {"frequency": self.frequencies} | {operator: self[operator] for operator in self.operators}
        return data_frame(dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))

    @checked
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return plot_filters(self, ax)

    def _repr_html_(self) -> str:
        return section_html(filter_section(self))

    def __repr__(self) -> str:
        low, high = (format_quantity(value, "Hz", 3) for value in (self.frequencies.min(), self.frequencies.max()))
        return (
            f"<FilterFunctions of {listing(self.operators, 6)} for {self.schedule.sequence.label} in "
            f"{seconds(self.schedule.duration)}, {'perfect' if self.ideal else 'real'} pulses, "
            f"at {len(self.frequencies):,} frequencies from {low} to {high}>"
        )


@checked
def filter_functions(
    schedule: Schedule,
    frequencies: float | Iterable[Any] | None = None,
    operators: str | Iterable[str] | None = None,
    *,
    ideal: bool = False,
) -> FilterFunctions:
    """How much of the noise at each frequency gets through a schedule, for noise on Pauli strings.

    The pulses turn a string P into sum_Q R_Q(t) Q. Its filter function is F(f) = sum_Q |A_Q(f)|^2,
    where A_Q(f) is the integral of R_Q(t) exp(2 pi i f t) over the schedule.

    Args:
        schedule: One of the schedules that `compile_spec` returns.
        frequencies: In Hz. By default they run from 0.01 / T to beyond the pulse rate.
        operators: Pauli strings like "ZI". By default X, Y and Z on each qubit, and one of every other error type.
        ideal: Take perfect pulses at the exact times, in place of the pulses as played.

    Returns:
        The filter functions: `result["Z"]` is F in s^2 at `result.frequencies`. It has `plot()`, `to_pandas()`, and
        `predicted_error(spectrum)` for the first-order loss under an entry of `noise.spectra`.

    Example:
        >>> from nudd_hw import Spec, compile_spec, filter_functions
        >>> [echo] = compile_spec(Spec(calibration="nv-centre", sequence={"family": "hahn", "duration": "10 us"}))
        >>> filters = filter_functions(echo, frequencies=[100e3], operators=["Z"], ideal=True)
        >>> print(f"{filters['Z'][0]:.3g}")  # (2 T / pi)^2 at f = 1 / T
        4.05e-11
    """
    require_rotations(schedule, "a filter function")
    hertz = default_frequencies(schedule) if frequencies is None else _checked_frequencies(frequencies)
    if operators is None:
        operators = default_operators(schedule)
    given = [operators] if isinstance(operators, str) else operators
    names = list(dict.fromkeys(_checked(name, schedule) for name in given))
    supports: dict[tuple[int, ...], list[str]] = {}
    for name in names:
        support = tuple(k for k, letter in enumerate(name) if letter != "I")
        supports.setdefault(support, []).append(name)
    _check_terms(len(hertz), schedule)
    components = {support: 3 ** len(support) for support in supports}
    values_per_frequency = sum(size * (len(supports[support]) + size) for support, size in components.items())
    if len(hertz) * values_per_frequency > MAX_VALUES:
        raise InputError(f"{len(hertz):,} frequencies for {len(names):,} operators are too many. Ask for fewer.")
    found: dict[str, Array] = {}
    for support, on in supports.items():
        axes = np.array([["XYZ".index(name[qubit]) for qubit in support] for name in on])
        values = amplitudes(_trains(schedule, support, ideal), axes, math.tau * schedule.dt * hertz) * schedule.dt
        values.flags.writeable = False
        found |= dict(zip(on, values.swapaxes(0, 1), strict=True))
    hertz.flags.writeable = False
    return FilterFunctions(schedule, hertz, ideal, MappingProxyType({name: found[name] for name in names}))


def default_frequencies(schedule: Schedule, count: int = 600) -> Array:
    return np.geomspace(0.01, 4 * (schedule.sequence.pulse_times + 2), count) / schedule.duration


def default_operators(schedule: Schedule) -> list[str]:
    count = len(schedule.qubits)
    singles = [("I" * qubit + letter).ljust(count, "I") for letter in "ZXY" for qubit in range(count)]
    moos = schedule.sequence.pauli_moos
    of_types = moos.representatives().values() if moos and len(moos.operators) <= _MAX_LISTED_LAYERS else ()
    return singles + [name for name in of_types if 1 < len(name) - name.count("I") <= MAX_WEIGHT]


def _is_prepared(schedule: Schedule) -> bool:
    """Whether the schedule's own pulses prepare its state from the ground state."""
    return schedule.state is not None and not schedule.entangled


def _trains(schedule: Schedule, qubits: tuple[int, ...], ideal: bool) -> list[RotationTrain]:
    return [instant_train(schedule, qubit) if ideal else played_train(schedule, qubit) for qubit in qubits]


def _checked(operator: object, schedule: Schedule) -> str:
    count = len(schedule.qubits)
    if not isinstance(operator, str) or len(operator) != count or set(operator) - set("IXYZ"):
        raise InputError(
            f"{brief(operator)} is no Pauli string here. Give one of I, X, Y, Z for each of {count} qubits."
        )
    if not 0 < count - operator.count("I") <= MAX_WEIGHT:
        raise InputError(f"{brief(operator)} must act on 1 to {MAX_WEIGHT} qubits. Choose another operator.")
    return operator


def _checked_frequencies(frequencies: object) -> Array:
    try:
        hertz = np.array(frequencies, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        hertz = np.zeros(0)
    if hertz.ndim != 1 or not len(hertz) or not (np.abs(hertz) < 1e15).all():
        raise InputError(f"frequencies = {brief(frequencies)} is not a list of finite numbers. Give them in Hz.")
    return hertz


def _check_terms(frequencies: int, schedule: Schedule) -> None:
    if frequencies * len(schedule.table) > MAX_TERMS:
        raise InputError(
            f"{frequencies:,} frequencies times {len(schedule.table):,} pulses are above the limit of "
            f"{MAX_TERMS:,}. Use fewer frequencies or a narrower spectrum."
        )
