"""D and E_r at one point, with no more digits than they need."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from nudd_hw.backends.ideal.engine import bits_of, propagate
from nudd_hw.backends.ideal.hamiltonian import Hamiltonian
from nudd_hw.backends.ideal.measures import CONTEXT, measure
from nudd_hw.backends.ideal.problem import Problem

# A point is finished when the bound on its error is this far below its smallest value.
SURE_BITS = 44
_PILOT_BATH_LEVELS = 2
_PILOT_MARGIN_BITS = 3


class Point(NamedTuple):
    problem: Problem
    swept: float
    realization: int


def solve_point(point: Point) -> list[str]:
    """The values of all series, as text. They are those that the problem's full precision gives."""
    problem = point.problem
    hamiltonian = Hamiltonian.draw(problem, point.realization)
    full = bits_of(problem.digits)
    bits = min(full, _pilot_bits(problem, point.swept)) if problem.bath_levels > 2 * _PILOT_BATH_LEVELS else full
    values = measure(propagate(hamiltonian, point.swept, bits))
    if bits < min(full, _bits_needed(problem, values)):
        values = measure(propagate(hamiltonian, point.swept, full))
    return [CONTEXT.nstr(value, 18) for value in values]


def _bits_needed(problem: Problem, values: list[Any]) -> int:
    smallest = min(values) / math.sqrt(problem.levels)
    return SURE_BITS + 1 - int(CONTEXT.mag(smallest)) if smallest else bits_of(problem.digits)


@lru_cache(maxsize=64)
def _pilot_bits(problem: Problem, swept: float) -> int:
    """A guess from a run with a tiny bath, which costs next to nothing. A bad one only costs time."""
    pilot = Hamiltonian.draw(problem, 0, _PILOT_BATH_LEVELS)
    return _bits_needed(problem, measure(propagate(pilot, swept, bits_of(problem.digits)))) + _PILOT_MARGIN_BITS
