"""The losses of a chip's state, of its qubits and of its edges, for some draws of the noise."""

import math
from collections.abc import Sequence

import numpy as np

from nudd_hw.arrays import Array, any_loss
from nudd_hw.emulators.pulse.chip import solvers
from nudd_hw.emulators.pulse.chip.drives import chip_drive
from nudd_hw.emulators.pulse.chip.splitting import SingleQubits
from nudd_hw.emulators.pulse.patches import ChipPlan, Patch, Qubits, plan_chip
from nudd_hw.emulators.pulse.readings import ghz_phase, loss_weights, readout_errors
from nudd_hw.emulators.pulse.states import SweepSetting
from nudd_hw.emulators.pulse.steps import SolutionCache
from nudd_hw.emulators.pulse.system import coherence_times, zz_by_edge
from nudd_hw.emulators.pulse.work import Work
from nudd_hw.response import su2
from nudd_hw.schedule.plays import Play, schedule_plays
from nudd_hw.schedule.schedule import Schedule

# The fine splitting takes some eight times as long. It is for exact results with up to this many entries in a state.
_MOST_ENTRIES_FINE = 4096
# Waits times qubits times draws that are held at once (64 MB).
_TURNS_AT_ONCE = 2_000_000
_LEAST_SURVIVAL = 1e-15


def chip_losses(
    schedule: Schedule,
    setting: SweepSetting,
    draws: range,
    cache: SolutionCache,
    plays: Sequence[Play] | None,
    work: Work,
) -> Array:
    """For each set of qubits that the setting reads, and each draw: the chance that one of them is not read as 0."""
    noise, wanted = setting.noise, setting.qubit_sets(schedule)
    plan, patches = plan_chip(schedule, noise, setting.method, wanted), _Patches(schedule, setting, work)
    drive = chip_drive(schedule, noise, schedule_plays(schedule) if plays is None else plays, cache)
    singles = SingleQubits(schedule, noise, drive, setting.spectra)
    distinct = list(dict.fromkeys(plan.patch_of.values()))
    fine = not setting.is_random and not plan.approximate and max(map(_entries, distinct)) <= _MOST_ENTRIES_FINE
    splitting = singles.splitting(patches.wait_rate, fine=fine)
    at_once = max(_TURNS_AT_ONCE // ((len(splitting.waits) + 1) * len(schedule.qubits)), 1)
    outcomes: dict[Patch, list[Array]] = {patch: [] for patch in distinct}
    for first in range(0, len(draws), at_once):
        some = draws[first : first + at_once]
        turns = singles.turns(splitting, setting.seed, some)
        work.add_single_qubit_steps(len(splitting.runs) * len(schedule.qubits) * len(some))
        z_integrals = _mean_z(turns) * splitting.waits[:, None, None]
        for patch in distinct:
            own_turns = patches.with_mean_field(patch, turns, z_integrals)
            outcomes[patch].append(patches.outcomes(patch, own_turns, splitting.waits, some))
    losses = _Losses(
        plan, {patch: np.vstack(each) for patch, each in outcomes.items()}, readout_errors(schedule, noise)
    )
    return np.array([losses.of_state() if len(part) == len(schedule.qubits) else losses.of(part) for part in wanted])


def _mean_z(turns: Array) -> Array:
    """Of each qubit alone, from the ground state: by wait, qubit and draw."""
    a, b = su2.running_products(turns)[:, 1:-1]
    return np.asarray(np.abs(a) ** 2 - np.abs(b) ** 2)


def _entries(patch: Patch) -> int:
    return int((4 if patch.solver == "density matrices" else 2) ** len(patch.qubits))


class _Patches:
    """What acts on the chip in a wait, from which each patch takes its part."""

    def __init__(self, schedule: Schedule, setting: SweepSetting, work: Work) -> None:
        self.seed, self.work, self.zz = setting.seed, work, zz_by_edge(schedule, setting.noise)
        times = [coherence_times(schedule, setting.noise, name) for name in schedule.qubits]
        self.decay, coherence_rates = 1 / np.array([[time or math.inf for time in both] for both in times]).T
        self.dephasing = np.maximum(coherence_rates - self.decay / 2, 0)
        self.ghz_phase = ghz_phase(schedule) if schedule.entangled else None
        rates = self.decay + self.dephasing
        for edge, zz in self.zz.items():
            rates[list(edge)] += math.pi * abs(zz)
        self.wait_rate = float(rates.max())

    def with_mean_field(self, patch: Patch, turns: Array, z_integrals: Array) -> Array:
        """The turns of the patch's qubits. A coupled qubit outside detunes them by the mean of its Z in each wait."""
        own = turns[:, :, list(patch.qubits)]
        for edge, zz in self.zz.items():
            for inside, outside in (edge, edge[::-1]):
                if inside in patch.qubits and outside not in patch.qubits:
                    own[:, 1:, patch.qubits.index(inside)] *= np.exp(-0.5j * math.pi * zz * z_integrals[:, outside])
        return np.asarray(own)

    def outcomes(self, patch: Patch, turns: Array, waits: Array, draws: range) -> Array:
        qubits = list(patch.qubits)
        place = {qubit: k for k, qubit in enumerate(qubits)}
        zz = {(place[a], place[b]): value for (a, b), value in self.zz.items() if a in place and b in place}
        model = solvers.PatchModel(zz, self.decay[qubits], self.dephasing[qubits], self.ghz_phase)
        passes = turns.shape[1] * len(qubits)
        if patch.solver != "trajectories":
            self.work.add_passes(passes, len(draws) * _entries(patch))
            solve = solvers.by_state_vectors if patch.solver == "state vectors" else solvers.by_density_matrices
            return solve(model, turns, waits)
        outcomes = []
        for k, draw in enumerate(draws):
            # The last entry of the seed keeps the jumps apart from the classical noise and the shots.
            random = np.random.default_rng([self.seed, draw, 0, qubits[0], 2])
            outcomes.append(solvers.by_trajectories(model, turns[..., k : k + 1], waits, random))
            self.work.add_passes(passes, (solvers.TRAJECTORIES_A_DRAW + 1) * _entries(patch))
        self.work.add_jumps(len(draws) * solvers.TRAJECTORIES_A_DRAW * (1 + _mean_jumps(model, waits)))
        return np.vstack(outcomes)


def _mean_jumps(model: solvers.PatchModel, waits: Array) -> float:
    return float(waits.sum() * (model.decay + model.dephasing).sum() / 2)


class _Losses:
    def __init__(self, plan: ChipPlan, outcomes: dict[Patch, Array], errors: list[tuple[float, float]]) -> None:
        self.plan, self.outcomes, self.errors = plan, outcomes, errors

    def of(self, part: Qubits, patch: Patch | None = None) -> Array:
        patch = patch or self.plan.patch_of[part]
        errors = [self.errors[qubit] if qubit in part else None for qubit in patch.qubits]
        return np.asarray(np.clip(self.outcomes[patch] @ loss_weights(errors, [2] * len(errors)), 0, 1))

    def of_state(self) -> Array:
        groups = self.plan.groups
        return any_loss([self.of(group) if group in self.plan.patch_of else self._joined(group) for group in groups])

    def _joined(self, group: Qubits) -> Array:
        """Bethe's approximation: the product of the qubits' survivals p_a, and of p_ab / (p_a p_b) over the edges.

        An error that flips both qubits of an edge, as ZZ does, then counts once.
        """

        def logarithm(part: Qubits, patch: Patch | None = None) -> Array:
            return np.asarray(np.log1p(-np.minimum(self.of(part, patch), 1 - _LEAST_SURVIVAL)))

        total, ceiling = np.sum([logarithm((qubit,)) for qubit in group], axis=0), np.zeros(1)
        for edge, patch in self.plan.patch_of.items():
            if len(edge) == 2 and edge[0] in group:
                both = logarithm(edge)
                total += both - logarithm(edge[:1], patch) - logarithm(edge[1:], patch)
                ceiling = np.minimum(ceiling, both)
        return np.asarray(-np.expm1(np.minimum(total, ceiling)))
