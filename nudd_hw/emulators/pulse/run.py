"""A sweep of schedules as a table of survival probabilities."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.emulators.pulse.averaging.rounds import Averaged, average_losses
from nudd_hw.emulators.pulse.notes import method_name, method_notes
from nudd_hw.emulators.pulse.readings import readout_errors
from nudd_hw.emulators.pulse.states import SweepSetting, make_setting
from nudd_hw.emulators.pulse.system import is_chip
from nudd_hw.errors import InputError
from nudd_hw.files import PathLike
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.plays import Play
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.schedule.series import local_series, series_sequences
from nudd_hw.spec.document import fingerprint
from nudd_hw.spec.emulate_options import EmulateOptions
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.spec import Experiment
from nudd_hw.table import NEGATED, Origin, Row, Table, correlations_of, percent
from nudd_hw.version import VERSION

# A smaller loss is near the rounding error of a long product of matrices, so its accuracy is taken against this.
SMALLEST_LOSS = 1e-12
# Below this many counts of the rarer outcome, the counts themselves are a poor guide to their error.
_FEW_COUNTS = 10
# The scatter of fewer realizations says little about their error.
FEWEST_TELLING_REALIZATIONS = 4
MAX_ROWS = 500_000


class RowReading(NamedTuple):
    """One row of a table: the `qubits` that are read after a schedule."""

    schedule: Schedule
    qubits: tuple[int, ...]

    @property
    def is_local(self) -> bool:
        return len(self.qubits) < len(self.schedule.qubits)

    @property
    def series(self) -> str:
        names = [self.schedule.qubits[qubit] for qubit in self.qubits]
        return local_series(names, self.schedule.series) if self.is_local else self.schedule.series


def emulate_schedules(
    schedules: Schedule | Iterable[Schedule],
    noise: Noise | None = None,
    *,
    options: EmulateOptions | None = None,
    shots: int | None = None,
    plays: Sequence[Sequence[Play]] | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
) -> Table:
    """For each schedule, the chance that all qubits are read as 0. A bare sequence is the series +z.

    The rows of single qubits and edges, if there are any, come after those of all states.
    `plays` holds, for each schedule, what to play in place of its own pulses.
    """
    many, noise, options = as_list(schedules), noise or Noise(), options or EmulateOptions()
    local = any(map(is_chip, many)) if options.local_series is None else options.local_series
    setting = make_setting(many, noise, options, "local" if local else "state")
    readouts = _readouts(many, setting)
    inputs = _inputs_hash(many, plays, fingerprint(noise, options, Experiment(shots=shots), many[0].calibration))
    size_of = loss_sizes(readouts, noise)
    averaged = average_losses(
        many,
        setting,
        options,
        lambda losses: options.accuracy * size_of(losses.loss),
        key=f"{inputs}-{setting.engine}-{VERSION}",
        plays=plays,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    losses = averaged.losses
    origin = origin_of(setting, averaged.realizations) | {"inputs": inputs}
    warnings = [warning for schedule in many for warning in schedule.warnings] + method_notes(many, setting)
    if setting.is_random:
        reached = float(np.max(losses.sigma / size_of(losses.loss)))
        origin |= {"accuracy": float(f"{reached:.2g}"), **_levels(many, noise)}
        warnings += _accuracy_warnings(averaged, reached, options)
    order = sorted(range(len(readouts)), key=lambda k: readouts[k].is_local)
    points = [(readouts[k].series, readouts[k].schedule.duration) for k in order]
    rows = survival_rows(points, losses.loss[order], losses.errors[order], shots, options.seed)
    of_states = series_sequences(many)
    sequences = {each.series: of_states[each.schedule.series] for each in readouts if each.schedule.series in of_states}
    return Table(rows, origin, tuple(dict.fromkeys(warnings)), sequences)


def _readouts(schedules: Sequence[Schedule], setting: SweepSetting) -> list[RowReading]:
    readouts: list[RowReading] = []
    for schedule in schedules:
        readouts += [RowReading(schedule, qubits) for qubits in setting.qubit_sets(schedule)]
        if len(readouts) > MAX_ROWS:
            raise InputError(
                f"a row for each qubit and edge of each schedule is above the limit of {MAX_ROWS:,} rows. "
                "Split the sweep, or set emulate.local_series = false."
            )
    return readouts


def loss_sizes(readouts: Sequence[RowReading], noise: Noise) -> Callable[[Array], Array]:
    """From the chances of not reading 0 to the losses that the accuracy is a share of.

    Readout error is a known constant, and must not make the rest of a loss look better known than it is.
    A negated schedule should read 1, so it takes the loss of its twin, or without one its chance of reading 0.
    """
    points = [(readout.series, readout.schedule.duration) for readout in readouts]
    places = {point: k for k, point in enumerate(points)}
    negated = [readout.schedule.negated for readout in readouts]
    twins = [
        places.get((series.removesuffix(NEGATED), time), k) if negated[k] else k
        for k, (series, time) in enumerate(points)
    ]
    errors = {id(each.schedule): readout_errors(each.schedule, noise) for each in readouts if not each.is_local}
    misread = [1 - math.prod(1 - errors[id(schedule)][qubit][0] for qubit in qubits) for schedule, qubits in readouts]
    return lambda loss: np.maximum(np.where(negated, 1 - loss, loss - misread), SMALLEST_LOSS)[twins]


def origin_of(setting: SweepSetting, realizations: int) -> Origin:
    method = method_name(setting)
    return {
        "simulated": True,
        "model": "pulse",
        "engine": setting.engine,
        **({"method": method} if method else {}),
        "realizations": realizations,
        "seed": setting.seed,
        "version": VERSION,
    }


def _levels(schedules: Sequence[Schedule], noise: Noise) -> Origin:
    """For one qubit, the survival that is read with no loss and with all coherence lost. T2 is defined by them."""
    if len({schedule.qubits for schedule in schedules}) > 1 or len(schedules[0].qubits) > 1:
        return {}
    [(error_0, error_1)] = readout_errors(schedules[0], noise)
    return {"unharmed": 1 - error_0, "mixed": (1 - error_0 + error_1) / 2}


def _accuracy_warnings(averaged: Averaged, reached: float, options: EmulateOptions) -> list[str]:
    if options.realizations is None and averaged.capped:
        return [
            f"Drawing stopped at its limit of work, with the least certain loss known to {percent(reached)} and not to "
            f"{percent(options.accuracy)}. sigma and the intervals allow for that. To draw on, raise emulate.effort "
            f"from {options.effort:g}: four times the effort halves the error."
        ]
    if averaged.realizations < FEWEST_TELLING_REALIZATIONS:
        return [
            f"emulate.realizations = {averaged.realizations} is too few to measure the error of the draws, so sigma "
            f"is generous. Remove the key to draw until each loss is known to {percent(options.accuracy)}."
        ]
    return []


def survival_rows(
    points: Sequence[tuple[str, float]], losses: Array, errors: Array, shots: int | None = None, seed: int = 0
) -> tuple[Row, ...]:
    """A point is a series and a time. `errors` @ `errors`.T is the losses' covariance. `seed` is for the shots."""
    random, rows = np.random.default_rng([seed, 0, 0, 0, 1]), []
    draw_errors = np.linalg.norm(errors, axis=1).tolist()
    for point, loss, draw_error, correlation in zip(
        points, losses.tolist(), draw_errors, correlations_of(errors), strict=True
    ):
        value, shot_error = _counted(loss, shots, random) if shots else (1 - loss, 0.0)
        sigma = math.hypot(shot_error, draw_error)
        row = Row(*point, "survival", value, sigma, shots, "", draw_error, correlation)
        rows.append(row)
    return tuple(rows)


def _counted(loss: float, shots: int, random: np.random.Generator) -> tuple[float, float]:
    """The share of shots that survive, and its standard error."""
    lost = int(random.binomial(shots, loss))
    value = 1 - lost / shots
    variance = value * (1 - value)
    if min(lost, shots - lost) < _FEW_COUNTS:
        variance = max(variance, loss * (1 - loss))
    return value, math.sqrt(variance / shots)


def _inputs_hash(schedules: list[Schedule], plays: Sequence[Sequence[Play]] | None, settings: str) -> str:
    digest = hashlib.sha256(settings.encode())
    for schedule in schedules:
        shapes = (schedule.qubits, schedule.dt, schedule.window, schedule.length, schedule.state, schedule.waveforms)
        digest.update(repr(shapes).encode() + schedule.table.tobytes())
    for play in (play for played in plays or () for play in played):
        digest.update(repr(play[:3]).encode() + play.samples.tobytes())
    return digest.hexdigest()[:16]
