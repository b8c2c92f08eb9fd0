"""Whole-number least squares, with ties broken the same way on every machine."""

import numpy as np

from nudd_hw.arrays import Array


def ranking(costs: Array, floor: float) -> Array:
    """Indices from the least cost up. Costs within about 1e-4, or far below `floor`, go by their index.

    Symmetric sequences have exact ties, which the last bits of a machine's arithmetic must not decide.
    """
    return np.argsort(np.rint(np.log(np.maximum(costs, 0) / floor + 1) * 1e4), kind="stable")


def close_points(basis: Array, target: Array, keep: int, *, binary: bool = False) -> Array:
    """Up to `keep` rows x of whole numbers, or of 0 and 1, for which |basis x - target| is small, best first.

    After a QR decomposition the entries are fixed one by one from the last, keeping the best so far.
    """
    orthogonal, upper = np.linalg.qr(basis)
    misses, costs = (target @ orthogonal)[None], np.zeros(1)
    points = np.zeros((1, len(upper)), dtype=np.int64)
    floor = 1e-3 * float(np.min(np.diag(upper) ** 2))
    for k in reversed(range(len(upper))):
        below = np.zeros(len(costs)) if binary else np.floor(misses[:, k] / upper[k, k] + 1e-7)
        values = below[:, None] + [0, 1]
        extended = (costs[:, None] + (misses[:, k, None] - values * upper[k, k]) ** 2).ravel()
        kept = ranking(extended, floor)[:keep]
        points, costs = points[kept // 2], extended[kept]
        points[:, k] = values.ravel()[kept]
        misses = misses[kept // 2, :k] - np.outer(points[:, k], upper[:k, k])
    return points


def reducing_transform(basis: Array) -> Array:
    """A unimodular U for which the columns of basis @ U are short and nearly orthogonal (LLL)."""
    import flint

    upper = np.linalg.qr(basis, mode="r")
    upper *= np.sign(np.diag(upper))[:, None] * 2**12 / np.abs(np.diag(upper)).min()
    _, transform = flint.fmpz_mat(np.rint(upper.T).astype(np.int64).tolist()).lll(transform=True)
    return np.array([[int(entry) for entry in row] for row in transform.tolist()], dtype=np.int64).T
