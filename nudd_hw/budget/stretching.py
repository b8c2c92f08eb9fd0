"""One schedule's losses in windows of other lengths, within a limit of work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from nudd_hw.budget.display import CAUSES
from nudd_hw.budget.stages import compile_work, recompiled
from nudd_hw.budget.visibility import NOT_FOUND, Floor, VisibleRange, visible_range
from nudd_hw.compiler.robust.joint import place_jointly
from nudd_hw.compiler.robust.retime import retimed, safe_ticks
from nudd_hw.errors import InputError
from nudd_hw.response.losses import ALL_CAUSES, Exposure
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.options import CompileOptions

# In a window of fewer steps of the grid, its own rounding would blur the slope.
_LEAST_GRID_STEPS = 200
# A survival near 1 is stored to 1e-16, and an emulator's own rounding adds to that.
_RESOLUTION = 1e-14


class _TooMuchWorkError(Exception):
    """More work than a quick estimate may take."""


@dataclass
class _StretchedExposure:
    exposure: Exposure
    options: CompileOptions
    shots: int | None
    work_left: float
    _order_losses: dict[float, float] = field(default_factory=dict)

    def _spend(self, work: float) -> None:
        self.work_left -= work
        if self.work_left < 0:
            raise _TooMuchWorkError

    def order_loss(self, ticks: float) -> float:
        if ticks not in self._order_losses:
            stretched = replace(self.exposure, schedule=retimed(self.exposure.schedule, ticks))
            self._spend(stretched.work(["order"]))
            self._order_losses[ticks] = stretched.order()
        return self._order_losses[ticks]

    def floor(self, ticks: float) -> Floor:
        schedule = retimed(self.exposure.schedule, ticks)
        if self.options.placement == "joint":
            self._spend(compile_work(schedule, self.options))
            schedule = place_jointly(schedule, self.options)
        return self._floor_of(schedule)

    def floors_in_sweep(self, windows: Sequence[float], longest: float) -> list[Floor]:
        schedule = self.exposure.schedule
        self._spend((len(windows) + 1) * compile_work(schedule, self.options))
        sweep = recompiled(schedule, self.options, [ticks * schedule.dt for ticks in (*windows, longest)])
        return [self._floor_of(point) for point in sweep[:-1]]

    def _floor_of(self, schedule: Schedule) -> Floor:
        exposure = replace(self.exposure, schedule=schedule)
        self._spend(exposure.work(ALL_CAUSES))
        losses, _ = exposure.losses()
        of_reading = {"shot noise": self._shot_noise(), "the rounding of a survival near 1": _RESOLUTION}
        causes = {name: getattr(losses, key) for key, name in CAUSES.items() if key != "order"} | of_reading
        return Floor(losses.faults + sum(of_reading.values()), max(causes, key=causes.__getitem__))

    def _shot_noise(self) -> float:
        """The standard error of a small loss."""
        schedule, noise = self.exposure.schedule, self.exposure.noise
        if not self.shots:
            return 0.0
        if noise.readout_error is not None:
            misread = noise.readout_error * len(schedule.qubits)
        elif noise.from_calibration:
            misread = sum(schedule.calibration.qubits[name].readout.error_0 for name in schedule.qubits)
        else:
            misread = 0.0
        return math.sqrt((misread + 1 / self.shots) / self.shots)


def where_order_shows(exposure: Exposure, options: CompileOptions, shots: int | None, work: float) -> VisibleRange:
    schedule = exposure.schedule
    shortest = max(safe_ticks(schedule), _LEAST_GRID_STEPS * schedule.profile.alignment)
    stretched = _StretchedExposure(exposure, options, shots, work)
    try:
        found = visible_range(stretched, shortest, min(schedule.sequence.orders), schedule.dt)
    except _TooMuchWorkError:
        return VisibleRange(f"{NOT_FOUND}: that would take too long here.")
    except InputError:
        return VisibleRange(f"{NOT_FOUND}: these passes refuse such durations.")
    return replace(found, state=schedule.state)
