"""Places for the qubits in a picture of a chip, from its graph alone. An edge is about 1 long."""

import math
from collections.abc import Sequence

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.theory.chip.colouring import Edge

_STEPS = 100
# Between parts that no edge joins: clearly more than an edge.
_GAP = 1.3
_WIDTH_OVER_HEIGHT = 2
# A longer chain is folded into rows, or its qubits would be too small to read.
_LONGEST_STRAIGHT_CHAIN = 16
# A random shift of each start, too small to see, and a distance that keeps a division from being by zero.
_NUDGE, _LEAST_DISTANCE = 1e-3, 1e-9


def layout(qubits: int, edges: Sequence[Edge]) -> Array:
    """Each connected part is laid out alone, and the parts are set in rows, the largest first."""
    from scipy.sparse.csgraph import connected_components, shortest_path

    adjacent = np.zeros((qubits, qubits))
    for edge in edges:
        adjacent[edge] = 1
    distances = shortest_path(adjacent, directed=False, unweighted=True)
    count, labels = connected_components(adjacent, directed=False)
    parts = sorted((np.flatnonzero(labels == label) for label in range(count)), key=len, reverse=True)
    shapes = [_connected_layout(distances[np.ix_(part, part)]) for part in parts]
    sizes = np.array([np.ptp(shape, axis=0) + _GAP for shape in shapes])
    row_width = max(sizes[:, 0].max(), math.sqrt(_WIDTH_OVER_HEIGHT * sizes.prod(axis=1).sum()))
    places, left, top, row_height = np.zeros((qubits, 2)), 0.0, 0.0, 0.0
    for part, shape, (width, height) in zip(parts, shapes, sizes, strict=True):
        if left + width > row_width + _GAP:
            left, top, row_height = 0.0, top - row_height, 0.0
        places[part] = shape + np.array([left - shape[:, 0].min(), top - shape[:, 1].max()])
        left, row_height = left + width, max(row_height, height)
    return places


def _connected_layout(distances: Array) -> Array:
    """Points whose distances are close to those in the graph: classical scaling, then stress majorisation."""
    count = len(distances)
    if distances.max() == count - 1:
        return _chain_layout(distances[distances.max(axis=1).argmax()].astype(int))
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    # Qubits with the same neighbours start on one point, which nothing would split.
    places += np.random.default_rng(0).normal(0, _NUDGE, places.shape)
    # Near pairs count most, so that edges come out equally long.
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse_laplacian = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_STEPS):
        apart = np.linalg.norm(places[:, None] - places, axis=-1)
        pulls = weights * distances / np.maximum(apart, _LEAST_DISTANCE)
        places = inverse_laplacian @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return np.asarray(places)


def _chain_layout(along: Array) -> Array:
    """From each qubit's place along the chain. Every second row runs backwards."""
    width = max(_LONGEST_STRAIGHT_CHAIN, math.ceil(math.sqrt(_WIDTH_OVER_HEIGHT * len(along))))
    rows, columns = np.divmod(along, width)
    return np.column_stack([np.where(rows % 2, width - 1 - columns, columns), -rows]).astype(float)
