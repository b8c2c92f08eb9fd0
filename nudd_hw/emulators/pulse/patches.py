"""Which qubits of a chip are solved together, and how. The limits of size are here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from nudd_hw.emulators.pulse.system import coherence_times, interacting_groups, zz_by_edge
from nudd_hw.errors import InputError, listing
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.emulate_options import ChipMethod
from nudd_hw.spec.noise import Noise

# A state vector of n qubits has 2^n entries, and a density matrix 4^n. At these sizes a point takes seconds.
MOST_EXACT, MOST_IN_A_DENSITY_MATRIX = 12, 7
# An edge of a square lattice, with its neighbours.
MOST_IN_A_NEIGHBOURHOOD = 8

Solver = Literal["state vectors", "density matrices", "trajectories"]
# Indices into the schedule's qubits, rising.
Qubits = tuple[int, ...]


class Patch(NamedTuple):
    """Qubits that are solved together, with the ZZ among them. Any others act as a mean field."""

    qubits: Qubits
    solver: Solver


@dataclass(frozen=True, eq=False)
class ChipPlan:
    """`patch_of` says where the loss of each set of qubits is read.

    The state survives if each of `groups` does, since no ZZ joins them. A group that is not in `patch_of` is put
    together from its qubits and edges. `approximate` has the sets whose patch is only their neighbourhood.
    """

    groups: Sequence[Qubits]
    patch_of: dict[Qubits, Patch]
    approximate: frozenset[Qubits]

    @cached_property
    def solvers(self) -> set[Solver]:
        return {patch.solver for patch in self.patch_of.values()}


def plan_chip(schedule: Schedule, noise: Noise, method: ChipMethod, wanted: Sequence[Qubits]) -> ChipPlan:
    """For the `wanted` sets: single qubits, edges, or all qubits."""
    if noise.bath:
        raise InputError(
            f"noise.bath couples to all {len(schedule.qubits)} qubits at once, which is solved for up to three. "
            'Use noise.spectra, fewer qubits, or emulate.model = "ideal".'
        )
    everyone, planner = tuple(range(len(schedule.qubits))), _Planner(schedule, noise)
    if schedule.entangled:
        _check_entangled(schedule, method)
        return ChipPlan([everyone], {everyone: planner.whole(everyone)}, frozenset())
    groups = interacting_groups(schedule, noise)
    for group in groups:
        parts = [part for part in wanted if part != everyone and part[0] in group]
        planner.add(group, parts, method, whole_wanted=everyone in wanted)
    return ChipPlan(groups, planner.patch_of, frozenset(planner.approximate))


def _check_entangled(schedule: Schedule, method: ChipMethod) -> None:
    if len(schedule.qubits) > MOST_EXACT:
        raise InputError(
            f"experiment.states: {schedule.state} on {len(schedule.qubits)} qubits is above the limit of {MOST_EXACT}, "
            'and has no neighbourhoods. Name fewer in sequence.qubits, or use states like "+x".'
        )
    if method == "neighbourhoods":
        raise InputError(
            f"emulate.method: {schedule.state} joins all its qubits, so it has no neighbourhoods. Remove the key."
        )


class _Planner:
    def __init__(self, schedule: Schedule, noise: Noise) -> None:
        self.names, self.edges = schedule.qubits, list(zz_by_edge(schedule, noise))
        self.relaxes = [any(coherence_times(schedule, noise, name)) for name in self.names]
        self.with_neighbours = [{qubit} for qubit in range(len(self.names))]
        for first, second in self.edges:
            self.with_neighbours[first].add(second)
            self.with_neighbours[second].add(first)
        self.patch_of: dict[Qubits, Patch] = {}
        self.approximate: set[Qubits] = set()

    def whole(self, qubits: Qubits) -> Patch:
        if not any(self.relaxes[qubit] for qubit in qubits):
            return Patch(qubits, "state vectors")
        return Patch(qubits, "density matrices" if len(qubits) <= MOST_IN_A_DENSITY_MATRIX else "trajectories")

    def add(self, group: Qubits, parts: list[Qubits], method: ChipMethod, *, whole_wanted: bool) -> None:
        """A group of coupled qubits, and the `parts` of it whose own losses are wanted."""
        if len(group) > MOST_EXACT and method == "exact":
            raise InputError(
                f'emulate.method = "exact" takes up to {MOST_EXACT} coupled qubits, and these are {len(group)}. '
                "Remove the key, or name fewer in sequence.qubits."
            )
        edges = [edge for edge in self.edges if edge[0] in group]
        is_one_neighbourhood = not edges or group in map(self._neighbourhood, edges)
        if len(group) > MOST_EXACT or (method == "neighbourhoods" and not is_one_neighbourhood):
            self._by_neighbourhoods(group, [*edges, *((qubit,) for qubit in group)] if whole_wanted else parts)
            return
        patch = self.whole(group)
        self.patch_of |= dict.fromkeys([group, *parts] if whole_wanted else parts, patch)
        # Few of the trajectories' jumps fall on any one qubit, so they say little about it.
        small = all(len(self._neighbourhood(part)) <= MOST_IN_A_DENSITY_MATRIX for part in parts)
        if patch.solver == "trajectories" and method == "auto" and small:
            self._by_neighbourhoods(group, parts)

    def _neighbourhood(self, part: Qubits) -> Qubits:
        return tuple(sorted(set().union(*(self.with_neighbours[qubit] for qubit in part))))

    def _by_neighbourhoods(self, group: Qubits, parts: list[Qubits]) -> None:
        """A qubit is read from the patch of one of its edges where there is one, which holds all its neighbours."""
        of_an_edge: dict[int, Qubits] = {}
        for part in sorted(parts, key=len, reverse=True):
            qubits = of_an_edge.get(part[0]) if len(part) == 1 else None
            qubits = qubits or self._neighbourhood(part)
            if len(qubits) > MOST_IN_A_NEIGHBOURHOOD:
                raise InputError(
                    f"the neighbourhood of {listing(self.names[qubit] for qubit in part)} has {len(qubits)} qubits, "
                    f"above the limit of {MOST_IN_A_NEIGHBOURHOOD}. Keep only the strong couplings in noise.couplings, "
                    f"or emulate up to {MOST_EXACT} qubits exactly."
                )
            for qubit in part:
                of_an_edge[qubit] = max(of_an_edge.get(qubit, ()), qubits, key=len)
            relaxes = any(self.relaxes[qubit] for qubit in qubits)
            self.patch_of[part] = Patch(qubits, "density matrices" if relaxes else "state vectors")
            if qubits != group:
                self.approximate.add(part)
