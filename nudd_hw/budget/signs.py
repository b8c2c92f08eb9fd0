"""Whether the default signs suit the noise that a spec lists. The compiler never reads that noise."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean, geometric_mean
from typing import NamedTuple

from nudd_hw.budget.display import loss_text
from nudd_hw.budget.points import SweepPoint, is_too_long, spread_over, sweep_points
from nudd_hw.budget.stages import compile_work, recompiled
from nudd_hw.errors import InputError
from nudd_hw.response.losses import Exposure, typical_bath
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.options import CompileOptions, Signs
from nudd_hw.units import seconds

_RIVALS: dict[Signs, str] = {"plus": "all plus", "alternate": "alternating signs"}
# Clearly more: beyond what the budget's own draws can miss in a ratio.
_CLEAR_RATIO = 1.5
# A sweep gets one choice of signs, so the rival must also be ahead over the whole of it, by this factor.
_RATIO_OVER_SWEEP = 1.1
# No experiment resolves a smaller loss, so below it all signs are as good.
_LEAST_LOSS = 1e-8
_MOST_POINTS, _MOST_STATES = 3, 6
_WORK = 30_000_000


class _SignDuel(NamedTuple):
    """The mean loss over the states of one point, with the default signs and with a rival's."""

    point: Schedule
    default: float
    rival: float

    @property
    def ratio(self) -> float:
        return max(self.default, _LEAST_LOSS) / max(self.rival, _LEAST_LOSS)


def sign_warnings(schedules: Iterable[Schedule], noise: Noise, options: CompileOptions) -> list[str]:
    """A warning if the default signs lose clearly more than all plus or alternating ones, with both losses.

    `schedules` were compiled with `options`. There is none where the comparison would take long.
    """
    usable = [each for each in schedules if not each.entangled and each.table["angle"].all() and not is_too_long(each)]
    if not usable or not noise.model_fields_set or options.signs:
        return []
    if options.signs_for(usable[0].sequence.family) != "robust":
        return []
    points = [point[:_MOST_STATES] for point in sweep_points(usable)]
    last = Exposure(points[-1][0], noise, typical_bath(noise, len(usable[0].qubits)))
    work = len(points[-1]) * (last.work(["total"]) + compile_work(last.schedule, options)) * (1 + len(_RIVALS))
    chosen = spread_over(points, min(_MOST_POINTS, int(_WORK // work)))

    def loss(point: SweepPoint) -> float:
        return fmean(replace(last, schedule=schedule).total() for schedule in point)

    defaults = [loss(point) for point in chosen]
    duels: dict[Signs, list[_SignDuel]] = {}
    for signs in _RIVALS if chosen else ():
        try:
            rivals = [[recompiled(each, options.replace(signs=signs))[0] for each in point] for point in chosen]
        except InputError:
            continue
        duels[signs] = [_SignDuel(r[0], default, loss(r)) for r, default in zip(rivals, defaults, strict=True)]
    gains = {signs: geometric_mean(duel.ratio for duel in own) for signs, own in duels.items()}
    for signs in sorted(gains, key=gains.__getitem__, reverse=True):
        if gains[signs] > _RATIO_OVER_SWEEP and any(duel.ratio >= _CLEAR_RATIO for duel in duels[signs]):
            return [_warning(signs, duels[signs])]
    return []


def _warning(signs: Signs, duels: list[_SignDuel]) -> str:
    middle, worst = duels[len(duels) // 2], min(duels, key=lambda duel: duel.ratio)
    shown = middle if middle.ratio >= _CLEAR_RATIO else max(duels, key=lambda duel: duel.ratio)
    several_sequences = len({duel.point.sequence.label for duel in duels}) > 1

    def where(duel: _SignDuel) -> str:
        sequence = f" with {duel.point.sequence.label}" if several_sequences else ""
        return f"at {seconds(duel.point.duration)}{sequence}"

    text = (
        f"under this spec's noise the default signs lose {shown.default:.1e} {where(shown)}, and {_RIVALS[signs]} "
        f'only {loss_text(shown.rival)}. Set signs = "{signs}" in [compile].'
    )
    if worst.ratio < 1 / _CLEAR_RATIO:
        text += f" The default is ahead {where(worst)}, though: "
        text += f"{loss_text(worst.default)} against {loss_text(worst.rival)}."
    return text
