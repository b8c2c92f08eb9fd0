"""Colours for the qubits of a graph, such that no edge joins two of one colour, and a MOOS's letters for them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count, islice, product

from nudd_hw.errors import InputError
from nudd_hw.theory.moos import type_of

Edge = tuple[int, int]

# Real chips need 2 to 4. Qubits that are all coupled to each other need one each.
MAX_COLOURS = 32
_MOST_COLUMNS_TRIED = 4096


def colour_graph(qubits: int, edges: Iterable[Edge], at_least: int = 1) -> tuple[int, ...]:
    """Each qubit's colour, numbered from 0 by first appearance. There are `at_least` so many, if the qubits suffice.

    This is Brelaz's DSATUR, which needs only two colours where two are enough. It is written out here because the
    colours decide the schedules, which must not change with a library's version.
    """
    neighbours: list[set[int]] = [set() for _ in range(qubits)]
    for first, second in edges:
        neighbours[first].add(second)
        neighbours[second].add(first)
    colours = [0] * qubits
    colours_beside: list[set[int]] = [set() for _ in range(qubits)]
    waiting = list(range(qubits))
    while waiting:
        qubit = max(waiting, key=lambda k: (len(colours_beside[k]), len(neighbours[k])))
        waiting.remove(qubit)
        colours[qubit] = next(colour for colour in count() if colour not in colours_beside[qubit])
        for neighbour in neighbours[qubit]:
            colours_beside[neighbour].add(colours[qubit])
    if max(colours) >= MAX_COLOURS:
        raise InputError(f"the couplings need over {MAX_COLOURS} colours. Leave out the weakest, or use fewer qubits.")
    for spare in range(max(colours) + 1, min(at_least, qubits)):
        _split_largest_colour(colours, spare)
    numbers = {colour: number for number, colour in enumerate(dict.fromkeys(colours))}
    return tuple(numbers[colour] for colour in colours)


def _split_largest_colour(colours: list[int], spare: int) -> None:
    [(largest, _)] = Counter(colours).most_common(1)
    members = [qubit for qubit, colour in enumerate(colours) if colour == largest]
    for qubit in members[1::2]:
        colours[qubit] = spare


def x_layers(colours: int) -> list[str]:
    """The fewest layers that act on Z of each colour and on ZZ of each pair: colour k has the binary pattern k + 1."""
    layers = []
    for layer in range(colours.bit_length()):
        layers.append("".join("X" if (colour + 1) >> layer & 1 else "I" for colour in range(colours)))
    return layers


def spread(operator: str, colours: Sequence[int]) -> str:
    """The Pauli string on all qubits, from the one on the colours."""
    return "".join(operator[colour] for colour in colours)


def with_more_colours(moos: Sequence[str], colours: int) -> tuple[str, ...] | None:
    """The same layers with letters for further colours, or None if the layers are too few for that.

    A colour is a column of letters, one from each layer. A new one must tell its Z from that of every other colour,
    so that some layer acts on their ZZ, and must act on every error that all given colours act on.
    """
    columns = ["".join(letters) for letters in zip(*moos, strict=True)]
    protected = [error for error in "XY" if all("1" in type_of(error, column) for column in columns)]
    z_types = {type_of("Z", column) for column in columns} | {"0" * len(moos)}
    letters_of_layers = [sorted(set(layer)) for layer in moos]
    for letters in islice(product(*letters_of_layers), _MOST_COLUMNS_TRIED):
        if len(columns) >= colours:
            break
        z_type = type_of("Z", letters)
        if z_type not in z_types and all("1" in type_of(error, letters) for error in protected):
            columns.append("".join(letters))
            z_types.add(z_type)
    if len(columns) < colours:
        return None
    return tuple("".join(letters) for letters in zip(*columns, strict=True))
