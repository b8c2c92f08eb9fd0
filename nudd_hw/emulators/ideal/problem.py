"""What the ideal model simulates, taken from a spec and checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nudd_hw.errors import InputError, brief, listing, located, nearest
from nudd_hw.spec.ideal_options import Term
from nudd_hw.spec.noise import Bath, for_qubit
from nudd_hw.spec.operators import Operator
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import Spec
from nudd_hw.spec.sweep import sweep_points
from nudd_hw.theory import timing
from nudd_hw.theory.expressions import precise_context
from nudd_hw.theory.matrix_moos import as_moos, sparse_matrices

MAX_DIMENSION = 512
MAX_LEVELS_IN_BATH = 32
MAX_LAYERS = 12
MAX_ORDER = 10_000
MAX_CYCLES = 10**12
# dimension^2 x digits, which keeps a matrix under 120 MB.
MAX_MATRIX_DIGITS = 40_000_000

PAPERS_BATH = Bath(spins=4, coupling="1e6 rad/s", self_coupling="1e3 rad/s")
_PULSE_MODEL_ONLY = ("flip_error", "spectra", "t1", "t2", "readout_error", "couplings")
_HOW_TO_GIVE_NOISE = 'Give noise.bath or noise.hamiltonian, or use model = "pulse".'


@dataclass(frozen=True)
class IdealProblem:
    """`terms` holds each fixed operator's text and its strength in Hz. The system has `levels` levels."""

    moos: tuple[str, ...]
    orders: tuple[int, ...]
    cycles: int
    levels: int
    bath_levels: int
    bath: Bath | None
    terms: tuple[tuple[str, float], ...]
    seed: int
    digits: int
    sweeps_tau: bool

    @property
    def dimension(self) -> int:
        return self.levels * self.bath_levels

    @property
    def intervals(self) -> int:
        return timing.interval_count(self.orders) * self.cycles

    @property
    def moos_digits(self) -> int:
        """The errors of all pulses add up, so each needs more digits than U does."""
        return self.digits + len(str(2 * self.intervals))

    def window(self, swept: float, context: Any) -> Any:
        """T in seconds for a point of the sweep, whose decimal digits stand for exactly what they say."""
        time = context.mpf(repr(swept))
        if not self.sweeps_tau:
            return time
        return time * self.cycles / context.fprod(context.sinpi(context.one / (2 * n + 2)) ** 2 for n in self.orders)


def swept_times(sequence: Sequence) -> list[float]:
    """The sweep as the spec gives it: tau or T."""
    return sequence.durations() if sequence.min_interval is None else sweep_points(sequence.min_interval)


def angular_frequency(hertz: float, digits: int) -> Any:
    """In rad/s, and exactly what the spec said, whether in Hz or in rad/s."""
    context = precise_context(digits)
    decimal = f"{hertz * math.tau:.12g}"
    is_short_in_radians = float(decimal) * (1 / math.tau) == hertz
    is_short_in_hertz = float(f"{hertz:.10g}") == hertz
    if is_short_in_radians and not is_short_in_hertz:
        return context.mpf(decimal)
    return 2 * context.pi * context.mpf(repr(hertz))


def read_problem(spec: Spec) -> tuple[IdealProblem, list[str]]:
    """The problem, and warnings about what the spec asks for beyond it."""
    sequence, noise = spec.resolved().sequence, spec.noise
    sequence.require_one_series("the ideal model")
    if not sequence.closing_pulse:
        raise InputError("the ideal model measures the distance from the identity. Remove sequence.closing_pulse.")
    _check_sequence(sequence)
    unused = [f"noise.{key}" for key in _PULSE_MODEL_ONLY if _is_set(getattr(noise, key))]
    bath, terms = noise.bath, [*noise.hamiltonian, *_detuning_terms(noise.detuning, sequence)]
    warnings = []
    if not bath and not terms:
        if unused:
            raise InputError(f"the ideal model cannot simulate {listing(unused)}. {_HOW_TO_GIVE_NOISE}")
        if noise.model_fields_set:
            raise InputError(f"[noise] leaves the ideal model with no Hamiltonian. {_HOW_TO_GIVE_NOISE}")
        bath = PAPERS_BATH
        warnings.append(
            "the spec has no [noise], so the paper's bath is used: 4 spins, J = 1e6 rad/s, J_00 = 1e3 rad/s."
        )
    unused += _unused_tables(spec)
    if unused:
        warnings.append(
            f'the ideal model has perfect pulses and leaves out {listing(unused)}. model = "pulse" does not.'
        )
    problem = IdealProblem(
        moos=sequence.any_moos.operators if sequence.any_moos else (),
        orders=sequence.orders,
        cycles=sequence.cycle_count,
        levels=sequence.dimension,
        bath_levels=_bath_levels(sequence.dimension, bath, terms),
        bath=bath,
        terms=tuple((str(term.operator), term.strength) for term in terms),
        seed=spec.emulate.seed,
        digits=spec.emulate.digits,
        sweeps_tau=sequence.min_interval is not None,
    )
    _check_size(problem)
    with located("sequence.moos"):
        sparse_matrices(as_moos(problem.moos), problem.moos_digits)
    for index, term in enumerate(noise.hamiltonian):
        with located(f"noise.hamiltonian[{index}]"):
            term.operator.matrix(problem.digits)
    return problem, warnings


def _unused_tables(spec: Spec) -> list[str]:
    is_given = {
        "the calibration": bool(spec.calibration),
        "[experiment]": bool(spec.experiment),
        "[compile]": bool(spec.compile.model_fields_set),
        "emulate.engine": spec.emulate.engine != "auto",
    }
    return [name for name, given in is_given.items() if given]


def _is_set(value: Any) -> bool:
    return any(value.values()) if isinstance(value, Mapping) else bool(value)


def _check_sequence(sequence: Sequence) -> None:
    if sequence.family != "nudd":
        raise InputError(
            f'sequence.family = "{sequence.family}" has no MOOS, so it has no error types for the ideal model. '
            'Use family = "nudd", or model = "pulse".'
        )
    if len(sequence.orders) > MAX_LAYERS or sequence.dimension > MAX_DIMENSION:
        raise InputError(
            f"sequence.moos is over the ideal model's limit of {MAX_LAYERS} layers and {MAX_DIMENSION} levels. "
            "Use a smaller system."
        )
    if timing.interval_count(sequence.orders) > timing.MAX_INTERVALS or max(sequence.orders) > MAX_ORDER:
        raise InputError(
            f"sequence.orders = {brief(list(sequence.orders))} is over the ideal model's limit of order {MAX_ORDER:,} "
            f"and {timing.MAX_INTERVALS:,} intervals. Lower them."
        )
    if sequence.cycle_count > MAX_CYCLES:
        raise InputError(f"sequence.cycles = {brief(sequence.cycles)} is over the limit of {MAX_CYCLES:,}. Lower it.")


def _detuning_terms(detuning: float | Mapping[str, float], sequence: Sequence) -> list[Term]:
    count = sequence.qubit_count
    if not _is_set(detuning):
        return []
    if sequence.dimension != 2**count:
        raise InputError("noise.detuning acts on qubits, and this system has none. Put it in noise.hamiltonian.")
    names = sequence.qubit_names or tuple(f"q{k}" for k in range(count))
    for name in detuning if isinstance(detuning, Mapping) else ():
        if name not in names:
            raise InputError(f"noise.detuning: {brief(name)} is not in sequence.qubits. {nearest(name, names)}")
    return [
        Term(operator=Operator(f"{'I' * k}Z{'I' * (count - k - 1)}/2"), strength=for_qubit(detuning, name))
        for k, name in enumerate(names)
    ]


def _bath_levels(levels: int, bath: Bath | None, terms: list[Term]) -> int:
    sizes = [term.operator.dimension for term in terms]
    dimension = levels * 2**bath.spins if bath else max(sizes)
    for index, size in enumerate(sizes):
        if size % levels or size not in (levels, dimension):
            whole = f"the {dimension}" if dimension % levels == 0 and dimension > levels else "a multiple, for those"
            raise InputError(
                f"noise.hamiltonian[{index}] = {brief(str(terms[index].operator))} has {size} rows. Give it the "
                f"{levels} of the system that the MOOS acts on, or {whole} of system x bath. Pad Pauli strings with I."
            )
    return int(dimension // levels)


def _check_size(problem: IdealProblem) -> None:
    size = problem.dimension
    if problem.bath and problem.levels > MAX_LEVELS_IN_BATH:
        raise InputError(
            f"noise.bath couples to at most {MAX_LEVELS_IN_BATH} levels, and the system has {problem.levels}. "
            "Give noise.hamiltonian instead."
        )
    if size > MAX_DIMENSION:
        raise InputError(
            f"system and bath have {size} levels together, over the limit of {MAX_DIMENSION}. Use a smaller bath."
        )
    if size**2 * problem.digits > MAX_MATRIX_DIGITS:
        raise InputError(
            f"emulate.digits = {problem.digits} is too many for {size} levels. "
            f"Use at most {MAX_MATRIX_DIGITS // size**2}, or a smaller bath."
        )
