"""Exact operators written as text, such as "(X+Z)/sqrt(2)", evaluated to any number of digits.

The text is read by the grammar below and is never executed. A decimal stands for exactly what it says.

    sum = product {("+" | "-") product}       product = signed {["*" | "/"] signed}
    signed = {"+" | "-"} atom ["^" signed]    atom = number | name | name "(" sums ")" | "(" sum ")" | "[" rows "]"
"""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from numbers import Complex, Rational, Real
from typing import Any

from nudd_hw.errors import InputError, brief
from nudd_hw.theory.sparse import Sparse, check_dimension

MAX_CHARACTERS = 1_000_000
MAX_DIGITS = 10_000
_MAX_DEPTH = 40
_MAX_STEPS = 1_000_000
_GUARD_DIGITS = 20

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[A-Za-z_]\w*|\*\*|\S", re.ASCII)
_PAULIS: dict[str, dict[tuple[int, int], complex]] = {
    "I": {(0, 0): 1, (1, 1): 1},
    "X": {(0, 1): 1, (1, 0): 1},
    "Y": {(0, 1): -1j, (1, 0): 1j},
    "Z": {(0, 0): 1, (1, 1): -1},
}
_NAMED = {"H": "(X+Z)/sqrt(2)", "SWAP": "swap(4,1,2)", "CNOT": "swap(4,2,3)", "CZ": "diag(1,1,1,-1)"}
_SCALAR_FUNCTIONS = ("sqrt", "exp", "cos", "sin")
_FUNCTIONS = (*_SCALAR_FUNCTIONS, "kron", "diag", "eye", "swap")


def is_pauli_string(text: str) -> bool:
    return bool(text) and not set(text) - set("IXYZ")


def operator_text(value: Any) -> str:
    """The text of an operator given as text, as rows of entries, or as {Pauli string: coefficient}."""
    if isinstance(value, str):
        return str(value).strip()
    if isinstance(value, Mapping) and value:
        return " + ".join(f"({_entry_text(factor)})*({operator_text(term)})" for term, factor in value.items())
    rows = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(rows, list | tuple) or not rows or not all(isinstance(row, list | tuple) for row in rows):
        raise InputError('not an operator. Give text like "XZ" or "(X+Z)/sqrt(2)", or a matrix like [[0, 1], [1, 0]].')
    return "[" + ",".join("[" + ",".join(map(_entry_text, row)) + "]" for row in rows) + "]"


def _entry_text(value: Any) -> str:
    if isinstance(value, str):
        if "," in value:
            raise InputError(f"{brief(value)} is not one number. Use a decimal point.")
        return value
    if hasattr(value, "_mpf_"):
        from mpmath.libmp import repr_dps, to_str

        return str(to_str(value._mpf_, repr_dps(max(value._mpf_[3], 53))))
    if isinstance(value, bool) or not isinstance(value, Complex):
        raise InputError(f'{brief(value)} is not a number. Give a number, or text like "1/sqrt(2)".')
    if isinstance(value, Rational):
        return str(value)
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0")
    return _entry_text(value.real) + (f"+{_entry_text(value.imag)}i".replace("+-", "-") if value.imag else "")


@lru_cache(maxsize=8)
def precise_context(digits: int) -> Any:
    """An mpmath context of our own with guard digits, so that the user's precision is neither read nor changed."""
    import mpmath

    if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits = {brief(digits)} cannot be used. Give a whole number from 1 to {MAX_DIGITS:,}.")
    context = mpmath.mp.clone()
    context.dps = digits + _GUARD_DIGITS
    return context


@lru_cache(maxsize=64)
def evaluate(text: str, digits: int = 15) -> Sparse:
    """The matrix that `text` stands for. In a Pauli string the leftmost letter is the first Kronecker factor."""
    context = precise_context(digits)
    try:
        if len(text) > MAX_CHARACTERS:
            raise InputError(f"it is over the limit of {MAX_CHARACTERS:,} characters. Shorten it.")
        value = _Parser(text, context).whole()
        if not isinstance(value, Sparse):
            raise InputError('it is a number. Multiply it by an operator, like "0.5 * Z".')
        _bounded(max(map(abs, value.entries.values()), default=0))
    except ZeroDivisionError:
        raise InputError(f"{brief(text)} is no operator: it divides by zero. Correct it.") from None
    except InputError as error:
        raise InputError(f"{brief(text)} is no operator: {error}") from None
    return value


class _Parser:
    """Recursive descent that evaluates as it reads. A value is a number of the context or a Sparse."""

    def __init__(self, text: str, context: Any) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text.replace("−", "-").replace("**", "^")))]
        self.context, self.depth, self.steps = context, 0, 0

    def whole(self) -> Any:
        value = self._sum()
        self._expect("")
        return value

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in wanted else None

    def _expect(self, wanted: str) -> None:
        if self._take(wanted) is None:
            raise self._unexpected(repr(wanted) if wanted else "the end")

    def _unexpected(self, wanted: str) -> InputError:
        found = brief(self.tokens[-1], 20) if self.tokens[-1] else "the end"
        return InputError(f'{found} stands where {wanted} should. Write it like "(X+Z)/sqrt(2)".')

    def _spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > _MAX_STEPS:
            raise InputError(f"it takes over {_MAX_STEPS:,} operations. Use a smaller system or fewer terms.")

    def _sum(self) -> Any:
        terms = [self._product()]
        while self.tokens[-1] in ("+", "-"):
            terms.append(self._product())
        if len(terms) == 1:
            return terms[0]
        sizes = {term.size if isinstance(term, Sparse) else 0 for term in terms}
        if len(sizes) > 1:
            raise InputError(
                "its terms differ in size. Pad Pauli strings with I, and write a constant as a multiple of I."
            )
        if sizes == {0}:
            return self.context.fsum(terms)
        entries: dict[tuple[int, int], Any] = {}
        for term in terms:
            self._spend(len(term.entries))
            for place, value in term.entries.items():
                entries[place] = entries.get(place, 0) + value
        return Sparse(sizes.pop(), entries)

    def _product(self) -> Any:
        value, divided = self._signed(), False
        # A number may stand directly before a name, as in "0.5 ZZ" and "2i".
        while (sign := self._take("*", "/")) or (self.tokens[-1][:1].isalpha() and not isinstance(value, Sparse)):
            factor = self._signed()
            if divided and not sign and not isinstance(factor, Sparse):
                raise InputError('a term like "1/2pi" can be read in two ways. Add brackets and a *.')
            divided = sign == "/"
            value = self._multiply(value, 1 / _number(factor) if sign == "/" else factor)
        return value

    def _multiply(self, left: Any, right: Any) -> Any:
        if isinstance(left, Sparse) and isinstance(right, Sparse):
            if left.size != right.size:
                raise InputError("its factors differ in size. For a tensor product, write kron(A, B).")
            self._spend(len(left.entries) * len(right.entries) // left.size)
            return left @ right
        matrix, factor = (left, right) if isinstance(left, Sparse) else (right, left)
        if not isinstance(matrix, Sparse):
            return _bounded(left * right)
        self._spend(len(matrix.entries))
        return matrix.scaled(factor)

    def _signed(self) -> Any:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise InputError(f"it is nested over {_MAX_DEPTH} deep. Simplify it.")
        if sign := self._take("+", "-"):
            value = self._signed() if sign == "+" else self._multiply(self.context.mpf(-1), self._signed())
        else:
            value = self._atom()
            if self._take("^"):
                value = _bounded(_number(value) ** _bounded(_number(self._signed()), 1e3))
        self.depth -= 1
        return value

    def _list(self, item: Callable[[], Any], closing: str) -> list[Any]:
        items = [item()]
        while self._take(","):
            items.append(item())
        self._expect(closing)
        return items

    def _row(self) -> list[Any]:
        self._expect("[")
        return self._list(lambda: _number(self._sum()), "]")

    def _atom(self) -> Any:
        if self._take("("):
            value = self._sum()
            self._expect(")")
            return value
        if self._take("["):
            rows = self._list(self._row, "]")
            if any(len(row) != len(rows) for row in rows):
                raise InputError(f"the matrix is not square. Give each of its {len(rows)} rows {len(rows)} entries.")
            entries = {(a, b): value for a, row in enumerate(rows) for b, value in enumerate(row) if value}
            return Sparse(check_dimension(len(rows)), entries)
        if re.match(r"\.?[0-9]", self.tokens[-1]):
            token = self.tokens.pop()
            if len(token) > 4000 or len(token.lower().partition("e")[2]) > 5:
                raise InputError(f"the number {brief(token, 20)} is too long. Shorten it.")
            return _bounded(self.context.mpf("0" + token))
        if not self.tokens[-1][:1].isalpha():
            raise self._unexpected("a number or a name")
        return self._name(self.tokens.pop())

    def _name(self, name: str) -> Any:
        if is_pauli_string(name):
            self._spend(check_dimension(2 ** min(len(name), 64)))
            plain = reduce(Sparse.kron, (Sparse(2, _PAULIS[letter]) for letter in name))
            return Sparse(plain.size, {place: self.context.convert(x) for place, x in plain.entries.items()})
        if name in _NAMED:
            return _Parser(_NAMED[name], self.context).whole()
        if name in ("i", "j", "pi"):
            return +self.context.pi if name == "pi" else self.context.mpc(0, 1)
        if name not in _FUNCTIONS:
            raise InputError(
                f"{brief(name, 20)} is not a Pauli string or a known name. Use the capitals I, X, Y, Z, or "
                f"{', '.join(_NAMED)}, i, pi, {', '.join(_FUNCTIONS)}."
            )
        self._expect("(")
        return self._call(name, self._list(self._sum, ")"))

    def _call(self, name: str, arguments: list[Any]) -> Any:
        if name == "kron":
            if not all(isinstance(argument, Sparse) for argument in arguments):
                raise InputError("kron takes operators. Write it like kron(H, I).")
            return reduce(self._kron, arguments)
        numbers = [_number(argument) for argument in arguments]
        if name == "diag":
            return Sparse(check_dimension(len(numbers)), {(k, k): x for k, x in enumerate(numbers) if x})
        if name in _SCALAR_FUNCTIONS:
            if len(numbers) != 1:
                raise InputError(f"{name} takes one number. Use a decimal point, not a comma.")
            return _bounded(getattr(self.context, name)(_bounded(numbers[0], 1e100 if name == "sqrt" else 1e4)))
        size, *levels = [int(x.real) if self.context.isint(x) else -1 for x in numbers]
        if (
            len(set(levels)) != len(levels)
            or len(levels) != (2 if name == "swap" else 0)
            or not all(0 <= level < size for level in levels)
        ):
            raise InputError(
                "write eye(d) for the identity on d levels, and swap(d, j, k) with j and k from 0 to d - 1."
            )
        self._spend(check_dimension(size))
        moved = dict(zip(levels, reversed(levels), strict=True))
        return Sparse(size, {(k, moved.get(k, k)): self.context.one for k in range(size)})

    def _kron(self, left: Sparse, right: Sparse) -> Sparse:
        self._spend(len(left.entries) * len(right.entries))
        return left.kron(right)


def _number(value: Any) -> Any:
    if isinstance(value, Sparse):
        raise InputError("an operator stands where a number should. The imaginary unit is a small i.")
    return value


def _bounded(value: Any, limit: float = 1e100) -> Any:
    if value and not (abs(value) <= limit and abs(value) ** 0.01 > 1e-100):
        raise InputError(f"a number in it is above {limit:g} or vanishingly small. Check it.")
    return value
