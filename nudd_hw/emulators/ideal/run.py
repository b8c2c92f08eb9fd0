"""A spec's sweep in the ideal model."""

import math
from concurrent.futures import Executor
from typing import Any

import mpmath
import numpy as np

from nudd_hw.emulators.ideal.engine import bits_of, propagate
from nudd_hw.emulators.ideal.fixed_point import FixedPoint
from nudd_hw.emulators.ideal.hamiltonian import Hamiltonian
from nudd_hw.emulators.ideal.measures import CONTEXT, series_names
from nudd_hw.emulators.ideal.point import IdealTask, solve_point
from nudd_hw.emulators.ideal.problem import read_problem, swept_times
from nudd_hw.errors import InputError, brief, located
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.parallel.tasks import run_tasks
from nudd_hw.progress import Progress, silent
from nudd_hw.spec.document import fingerprint
from nudd_hw.spec.spec import Spec, load_spec
from nudd_hw.table import Row, Table
from nudd_hw.theory.hamiltonian_parts import hamiltonian_parts, untouched_warnings
from nudd_hw.theory.matrix_moos import as_moos
from nudd_hw.version import VERSION

MAX_ROWS = 1_000_000
MAX_VALUES = 10_000_000
# A value is kept if at least this many of its digits are sure.
SURE_DIGITS = 3
_MOST_TERMS_NAMED = 5


def emulate_ideal(
    spec: PathLike | Spec,
    *,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
) -> Table:
    """D and every E_r against T: the mean over the realizations, and its standard error."""
    spec = load_spec(spec)
    with located(spec.place):
        problem, warnings = read_problem(spec)
        swept, names = swept_times(spec.sequence), series_names(len(problem.orders))
        first = Hamiltonian.draw(problem, 0)
        first.check_window(max(swept))
        warnings += _untouched_warnings(first)
        count = spec.emulate.fixed_realizations if problem.bath else 1
        if len(swept) * len(names) > MAX_ROWS or len(swept) * len(names) * count > MAX_VALUES:
            raise InputError(
                f"{len(names)} series of {len(swept)} points, with {count} realizations, are over the limit of "
                f"{MAX_ROWS:,} rows and {MAX_VALUES:,} values. Use fewer points or realizations."
            )
    inputs = fingerprint(spec.sequence, spec.noise, spec.emulate)
    points = [IdealTask(problem, time, realization) for time in swept for realization in range(count)]
    key = f"ideal-{inputs}-{VERSION}"
    results = run_tasks(solve_point, points, key=key, executor=executor, checkpoint=checkpoint, progress=progress)
    floor = CONTEXT.mpf(10) ** (SURE_DIGITS - problem.digits) * math.sqrt(problem.levels)
    windows = [float(problem.window(time, CONTEXT)) for time in swept]
    draws_by_window = [results[start : start + count] for start in range(0, len(results), count)]
    rows = []
    for series, name in enumerate(names):
        for window, draws in zip(windows, draws_by_window, strict=True):
            rows.append(_row(name, window, [draw[series] for draw in draws], floor))
    if lost := sum(bool(row.flag) for row in rows):
        warnings.append(
            f"{lost} of {len(rows)} values are lost in rounding at {problem.digits} digits, and are flagged. "
            "Raise emulate.digits or use longer times, unless the Hamiltonian causes no error of those types."
        )
    origin: dict[str, str | int | bool] = {
        "simulated": True,
        "model": "ideal",
        "digits": problem.digits,
        "realizations": count,
        "seed": problem.seed,
        "version": VERSION,
        "inputs": inputs,
    }
    return Table(tuple(rows), origin, tuple(warnings))


def _row(series: str, window: float, texts: list[str], floor: Any) -> Row:
    values = [CONTEXT.mpf(text) for text in texts]
    count = len(values)
    mean = CONTEXT.fsum(values) / count
    sigma = CONTEXT.sqrt(CONTEXT.fsum((value - mean) ** 2 for value in values) / max(1, count * (count - 1)))
    flag = "lost in rounding" if mean < floor else ""
    return Row(series, window, "error", mpmath.mp.convert(mean), mpmath.mp.convert(sigma), flag=flag)


def _untouched_warnings(hamiltonian: Hamiltonian) -> list[str]:
    if not hamiltonian.has_untouched_part():
        return []
    problem = hamiltonian.problem
    parts = [hamiltonian_parts(text, as_moos(problem.moos)) for text, strength in problem.terms if strength]
    named = [warning for some in parts for warning in untouched_warnings(some, "the Hamiltonian")]
    return named[:_MOST_TERMS_NAMED] or [
        "the bath couples to operators that commute with the whole MOOS, so D has order 0. "
        "Add layers, or read the series E, which show what is decoupled."
    ]


@checked
def ideal_propagators(spec: PathLike | Spec, *, realization: int = 0) -> list[Any]:
    """The evolution U(T) under perfect, instant pulses, at each point of the spec's sweep.

    Args:
        spec: A spec with an NUDD sequence, or its path.
        realization: Which random draw of the spin bath to use, counted from 0.

    Returns:
        For each duration, an mpmath.matrix on system x bath that is right to `emulate.digits` digits.

    Example:
        UDD refocuses a static field completely.

        >>> import mpmath, nudd_hw
        >>> spec = nudd_hw.Spec(
        ...     sequence={"moos": ["X"], "orders": [2], "duration": "1 us"},
        ...     emulate={"model": "ideal", "digits": 30},
        ...     noise={"hamiltonian": {"operator": "Z", "strength": "1e6 rad/s"}},
        ... )
        >>> (unitary,) = nudd_hw.ideal_propagators(spec)
        >>> mpmath.mnorm(unitary - mpmath.eye(2), "f") < 1e-28
        True
    """
    spec = load_spec(spec)
    with located(spec.place):
        hamiltonian, swept = _drawn(spec, realization), swept_times(spec.sequence)
        hamiltonian.check_window(max(swept))
    propagators = (propagate(hamiltonian, time, bits_of(spec.emulate.digits)) for time in swept)
    return [propagator.numbers.to_mpmath(propagator.matrix) for propagator in propagators]


@checked
def ideal_hamiltonian(spec: PathLike | Spec, *, realization: int = 0) -> Any:
    """The Hamiltonian that the ideal model simulates.

    Args:
        spec: A spec with an NUDD sequence, or its path.
        realization: Which random draw of the spin bath to use, counted from 0.

    Returns:
        H in rad/s, as an mpmath.matrix on system x bath.

    Example:
        >>> import nudd_hw
        >>> spec = nudd_hw.Spec(
        ...     sequence={"moos": ["X"], "orders": [2], "duration": "1 us"},
        ...     emulate={"model": "ideal", "digits": 30},
        ...     noise={"hamiltonian": {"operator": "Z", "strength": "1e6 rad/s"}},
        ... )
        >>> float(nudd_hw.ideal_hamiltonian(spec)[0, 0].real)
        1000000.0
    """
    spec = load_spec(spec)
    with located(spec.place):
        hamiltonian = _drawn(spec, realization)
    numbers = FixedPoint.holding(bits_of(spec.emulate.digits + 20), hamiltonian.dimension)
    return numbers.to_mpmath(hamiltonian.scaled(numbers), hamiltonian.exponent)


def _drawn(spec: Spec, realization: int) -> Hamiltonian:
    if isinstance(realization, bool) or not isinstance(realization, int | np.integer) or realization < 0:
        raise InputError(f"realization = {brief(realization)} cannot be used. Give a whole number from 0.")
    return Hamiltonian.draw(read_problem(spec)[0], int(realization))
