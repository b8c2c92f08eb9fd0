"""Square matrices of mpmath numbers that store only the entries which are not zero."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.errors import InputError

MAX_DIMENSION = 1024


def check_dimension(size: int) -> int:
    if not 1 <= size <= MAX_DIMENSION:
        raise InputError(f"a matrix must have 1 to {MAX_DIMENSION} rows. Use a smaller system.")
    return size


@dataclass(frozen=True, eq=False)
class Sparse:
    size: int
    entries: dict[tuple[int, int], Any]

    def scaled(self, factor: Any) -> "Sparse":
        return Sparse(self.size, {place: factor * value for place, value in self.entries.items()})

    def __matmul__(self, other: "Sparse") -> "Sparse":
        rows = defaultdict(list)
        for (row, column), value in other.entries.items():
            rows[row].append((column, value))
        entries: dict[tuple[int, int], Any] = defaultdict(int)
        for (row, inner), left in self.entries.items():
            for column, right in rows[inner]:
                entries[row, column] += left * right
        return Sparse(self.size, dict(entries))

    def kron(self, other: "Sparse") -> "Sparse":
        n = other.size
        return Sparse(
            check_dimension(self.size * n),
            {
                (a * n + c, b * n + d): x * y
                for (a, b), x in self.entries.items()
                for (c, d), y in other.entries.items()
            },
        )

    def apply(self, vector: list[Any]) -> list[Any]:
        result: list[Any] = [0] * self.size
        for (row, column), value in self.entries.items():
            result[row] += value * vector[column]
        return result

    def hermitian_defect(self) -> Any:
        """The largest entry of A - A^dagger."""
        mirrored = self.entries.get
        return max((abs(x.conjugate() - mirrored((b, a), 0)) for (a, b), x in self.entries.items()), default=0)

    def to_numpy(self) -> Array:
        matrix = np.zeros((self.size, self.size), dtype=complex)
        for place, value in self.entries.items():
            matrix[place] = complex(value)
        return matrix

    def to_mpmath(self) -> Any:
        """An mpmath.matrix that keeps all digits, whatever mpmath's own precision is."""
        import mpmath

        matrix = mpmath.matrix(self.size)
        for place, value in self.entries.items():
            matrix[place] = mpmath.mp.convert(value)
        return matrix
