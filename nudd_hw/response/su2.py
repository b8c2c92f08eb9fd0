"""Stacks of one-qubit unitaries [[a, -b*], [b, a*]], held as arrays whose first axis is (a, b)."""

import numpy as np

from nudd_hw.arrays import Array


def from_turns(turns: Array) -> Array:
    """exp(-i v . sigma / 2) for the rotation vectors v along the last axis."""
    angle = np.linalg.norm(turns, axis=-1)
    x, y, z = turns.transpose(-1, *range(turns.ndim - 1)) * np.sinc(angle / (2 * np.pi)) / 2
    return np.array([np.cos(angle / 2) - 1j * z, y - 1j * x])


def multiply(later: Array, earlier: Array) -> Array:
    (a, b), (c, d) = later, earlier
    return np.array([a * c - b.conj() * d, b * c + a.conj() * d])


def inverse(unitaries: Array) -> Array:
    return np.array([unitaries[0].conj(), -unitaries[1]])


def _identity(stack: Array) -> Array:
    one = np.zeros((2, 1, *stack.shape[2:]), dtype=complex)
    one[0] = 1
    return one


def product(stack: Array) -> Array:
    """U[n-1] ... U[1] U[0] along the second axis."""
    while (count := stack.shape[1]) > 1:
        paired = multiply(stack[:, 1::2], stack[:, : count - 1 : 2])
        if count % 2:
            paired[:, -1:] = multiply(stack[:, -1:], paired[:, -1:])
        stack = paired
    return np.asarray((stack if count else _identity(stack))[:, 0])


def running_products(stack: Array) -> Array:
    """The products of the first 0, 1, ..., n unitaries along the second axis, in linear time."""
    count = stack.shape[1]
    if not count:
        return _identity(stack)
    running = np.empty((2, count + 1, *stack.shape[2:]), dtype=complex)
    running[:, ::2] = running_products(multiply(stack[:, 1::2], stack[:, : count - 1 : 2]))
    running[:, 1::2] = multiply(stack[:, ::2], running[:, :count:2])
    return running


def error_vectors(unitaries: Array) -> Array:
    """sin(angle / 2) times the axis, along a new last axis. It is the same for U and -U."""
    a, b = unitaries * np.copysign(1, unitaries[0].real)
    return np.stack([-b.imag, b.real, -a.imag], axis=-1)


def bloch_rotations(unitaries: Array) -> Array:
    """The 3 x 3 matrices R with U^dagger sigma_j U = sum_k R[j, k] sigma_k."""
    a, b = unitaries
    raising = [a * a - b.conj() ** 2, -1j * (a * a + b.conj() ** 2), 2 * a * b.conj()]  # X - iY
    z = [-2 * (a * b).real, -2 * (a * b).imag, abs(a) ** 2 - abs(b) ** 2]
    rows = np.array([np.real(raising), -np.imag(raising), z])
    return rows.transpose(*range(2, rows.ndim), 0, 1)
