"""D and E_r at one point, with no more digits than they need."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from nudd_hw.emulators.ideal.engine import bits_of, propagate
from nudd_hw.emulators.ideal.hamiltonian import Hamiltonian
from nudd_hw.emulators.ideal.measures import CONTEXT, measure
from nudd_hw.emulators.ideal.problem import IdealProblem

# A point is finished when the bound on its error is this far below its smallest value: 10 digits.
# The bound is a worst case; in practice all the digits of a double are right.
SURE_BITS = 34
_FIRST_BITS = 200
_PILOT_BATH_LEVELS = 2
_PILOT_MARGIN_BITS = 2


class IdealTask(NamedTuple):
    problem: IdealProblem
    swept: float
    realization: int


def solve_point(point: IdealTask) -> list[str]:
    """The values of all series, as text. They are those that the problem's full precision gives."""
    problem, swept, realization = point
    has_large_bath = problem.bath_levels > 2 * _PILOT_BATH_LEVELS
    bits = _pilot_bits(problem, swept) if has_large_bath else _FIRST_BITS
    return [CONTEXT.nstr(value, 18) for value in _refined(Hamiltonian.draw(problem, realization), swept, bits)]


def _refined(hamiltonian: Hamiltonian, swept: float, bits: int) -> list[Any]:
    """Starts at `bits`, and doubles them until all values are sure or the problem's digits are reached."""
    most = bits_of(hamiltonian.problem.digits)
    while True:
        values = measure(propagate(hamiltonian, swept, min(bits, most)))
        if bits >= min(most, _bits_needed(hamiltonian.problem, values)):
            return values
        bits *= 2


def _bits_needed(problem: IdealProblem, values: list[Any]) -> int:
    smallest = min(values) / math.sqrt(problem.levels)
    return SURE_BITS + 1 - int(CONTEXT.mag(smallest)) if smallest else bits_of(problem.digits)


@lru_cache(maxsize=64)
def _pilot_bits(problem: IdealProblem, swept: float) -> int:
    """A guess from a cheap run with most of the bath cut off. A bad guess only costs time."""
    pilot = Hamiltonian.draw(problem, 0, _PILOT_BATH_LEVELS)
    return _bits_needed(problem, _refined(pilot, swept, _FIRST_BITS)) + _PILOT_MARGIN_BITS
