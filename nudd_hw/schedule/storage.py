"""Schedules as JSON. A file holds all that a backend needs, and is checked again when it is loaded."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import islice
from operator import itemgetter
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypedDict

from nudd_hw.arrays import Array, blocks
from nudd_hw.errors import InputError, located
from nudd_hw.files import MEGABYTE, PathLike, open_input, write_file
from nudd_hw.kinds import checked
from nudd_hw.schedule.json_stream import JsonStream
from nudd_hw.schedule.rows import PULSE_ROW, ROLES
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.schedule.schedule_list import ScheduleList
from nudd_hw.schedule.summary import summarise
from nudd_hw.schedule.verify import verify
from nudd_hw.schedule.waveform import MAX_PULSE_TICKS, Waveform
from nudd_hw.spec.device.calibration import Calibration, ShapeName
from nudd_hw.spec.device.profile import Profile, load_profile
from nudd_hw.spec.schema import Flag, Format, Model, Number
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import State
from nudd_hw.version import VERSION

MAX_SCHEDULE_BYTES = 1500 * MEGABYTE
_PULSES_AT_ONCE = 2048
_COLUMNS = PULSE_ROW.names or ()
_ROW_OF = itemgetter(*_COLUMNS)

_Tick = Annotated[int, Field(strict=True, ge=0, le=2**50)]
_Id = Annotated[int, Field(strict=True, ge=0, lt=2**31)]
_Real = Annotated[float, Field(strict=True, gt=-1e18, lt=1e18)]


class _StoredPulse(TypedDict):
    qubit: str
    start: _Tick
    length: _Tick
    angle: _Real
    phase: _Real
    role: Literal["prepare", "decouple", "measure"]
    axis: Literal["xy", "z"]
    waveform: _Id
    slot: _Id
    rotation: _Id
    target: _Real | None


class _PulseBatch(Model):
    schedules: dict[int, dict[str, dict[int, _StoredPulse]]]


class _PulseTable(NamedTuple):
    """In `rows`, a qubit is an index into `qubits`, which has the names in the order in which they first occur."""

    rows: Array
    qubits: list[str]


class _StoredWaveform(Model):
    shape: ShapeName
    length: Annotated[_Tick, Field(ge=1, le=2 * MAX_PULSE_TICKS)]
    amplitude: _Real
    angle: _Real
    axis: Literal["xy", "z"]
    sigma: _Real
    beta: _Real
    samples: tuple[tuple[_Real, _Real], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.samples) != (self.length if self.shape == "samples" else 0):
            raise InputError(f"{len(self.samples)} samples do not fit this shape and length.")
        if self.shape in ("gaussian", "drag") and not 1e-4 < self.sigma / self.length < 1e3:
            raise InputError(f"sigma = {self.sigma} does not fit the length.")
        return self


class _StoredSchedule(Model):
    dt: Number
    window: tuple[_Tick, _Tick]
    length: _Tick
    warnings: tuple[str, ...]
    state: State | None
    qubits: tuple[str, ...]
    frames: tuple[_Real, ...]
    swept: Flag = False
    negated: Flag = False
    sequence: Sequence
    summary: dict[str, Any]
    waveforms: tuple[_StoredWaveform, ...]
    pulses: list[_StoredPulse]


class StoredSchedules(Model):
    format: Format
    version: str
    inputs: str
    calibration: Calibration
    profile: Profile
    schedules: Annotated[list[_StoredSchedule], Field(min_length=1)]
    budget: dict[str, Any] | None = None  # Only for the reader, like each `summary`.


def schedules_json(schedules: Schedule | Iterable[Schedule], *, budget: dict[str, Any] | None = None) -> Iterator[str]:
    """The file's text, piece by piece: millions of pulses would not fit in memory as dictionaries or as one string."""
    many = as_list(schedules)
    calibration, profile = many[0].calibration, many[0].profile
    head = {
        "format": 1,
        "version": VERSION,
        "inputs": many[0].inputs,
        "calibration": calibration.model_dump(mode="json", exclude_defaults=True),
        "profile": profile.model_dump(mode="json", exclude_defaults=True),
    }
    yield _open_list(head, "schedules")
    for number, schedule in enumerate(many):
        yield (", " if number else "") + _open_list(_without_pulses(schedule), "pulses")
        for block in blocks(len(schedule.table)):
            yield (", " if block.start else "") + _dumps(_pulse_dicts(schedule, schedule.table[block]))[1:-1]
        yield "]}"
    yield f'], "budget": {_dumps(budget)}}}' if budget else "]}"


def _dumps(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def _open_list(values: dict[str, Any], key: str) -> str:
    """The JSON of `values` and one more `key`, up to the bracket that opens that key's list."""
    return _dumps({**values, key: []}).removesuffix("]}")


def _without_pulses(schedule: Schedule) -> dict[str, Any]:
    plain = ("dt", "window", "length", "warnings", "state", "qubits", "frames", "swept", "negated")
    return {
        **{name: getattr(schedule, name) for name in plain},
        "sequence": schedule.sequence.model_dump(mode="json", exclude_defaults=True),
        "summary": asdict(summarise(schedule)),
        "waveforms": [vars(waveform) for waveform in schedule.waveforms],
    }


def _pulse_dicts(schedule: Schedule, rows: Array) -> list[dict[str, Any]]:
    pulses = [dict(zip(_COLUMNS, row, strict=True)) for row in rows.tolist()]
    for pulse in pulses:
        pulse["qubit"], pulse["role"] = schedule.qubits[pulse["qubit"]], ROLES[pulse["role"]]
        pulse["axis"] = schedule.waveforms[pulse["waveform"]].axis
        pulse["target"] = None if math.isnan(pulse["target"]) else pulse["target"]
    return pulses


@checked
def save_schedules(schedules: Schedule | Iterable[Schedule], path: PathLike) -> None:
    """Save schedules as JSON, with their calibration and backend profile.

    Args:
        schedules: One schedule, or several that share a calibration and a profile.
        path: The file to write, whole or not at all.

    Returns:
        Nothing.

    Example:
        >>> import nudd_hw
        >>> spec = nudd_hw.Spec(calibration="transmon", sequence={"family": "xy4", "duration": "2 us"})
        >>> nudd_hw.save_schedules(nudd_hw.compile_spec(spec), "schedules.json")
        >>> nudd_hw.load_schedules("schedules.json")
        [<Schedule XY4, 4 pulses in 2 us>]
    """
    write_file(path, schedules_json(as_list(schedules)))


@checked
def load_schedules(path: PathLike, *, backend: PathLike | Profile | None = None) -> ScheduleList:
    """Load saved schedules, and check them again.

    Args:
        path: A file that `save_schedules`, `export` or `nudd compile --out` wrote.
        backend: Another backend with the same clock, by name, path or object. By default, the file's own.

    Returns:
        The schedules, in the order in which they were saved.

    Example:
        >>> import nudd_hw
        >>> spec = nudd_hw.Spec(calibration="transmon", sequence={"family": "xy4", "duration": "2 us"})
        >>> nudd_hw.save_schedules(nudd_hw.compile_spec(spec), "schedules.json")
        >>> nudd_hw.load_schedules("schedules.json")
        [<Schedule XY4, 4 pulses in 2 us>]
    """
    with open_input(path, MAX_SCHEDULE_BYTES) as stream:
        try:
            values, pulse_tables = _read(JsonStream(stream), str(path))
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid JSON: {error}. Compile the spec again.") from None
    stored = StoredSchedules.parse(values, str(path))
    profile = stored.profile if backend is None else load_profile(backend)
    schedules = ScheduleList()
    for number, (entry, pulses) in enumerate(zip(stored.schedules, pulse_tables, strict=True), 1):
        with located(f"{path}: schedule {number}"):
            try:
                schedules.append(verify(_restore(entry, pulses, stored, profile)))
            except InputError as error:
                raise InputError(f"{error} Compile the spec again for this backend.") from None
    return schedules


def _read(source: JsonStream, place: str) -> tuple[Any, list[_PulseTable]]:
    """The file's values with each list of pulses left empty, and those pulses as tables."""
    if not source.next_is("{"):
        return source.value(), []
    values: dict[str, Any] = {}
    tables: list[_PulseTable] = []
    for key in source.object_keys():
        if key == "schedules" and source.next_is("["):
            entries = [_read_schedule(source, place, number) for number in source.list_items()]
            values[key], tables = [entry for entry, _ in entries], [table for _, table in entries]
        else:
            values[key] = source.value()
    source.finish()
    return values, tables


def _read_schedule(source: JsonStream, place: str, number: int) -> tuple[Any, _PulseTable]:
    table = _PulseTable(np.zeros(0, PULSE_ROW), [])
    if not source.next_is("{"):
        return source.value(), table
    values: dict[str, Any] = {}
    for key in source.object_keys():
        if key == "pulses" and source.next_is("["):
            values[key], table = [], _read_pulses(source, place, number)
        else:
            values[key] = source.value()
    return values, table


def _read_pulses(source: JsonStream, place: str, schedule: int) -> _PulseTable:
    qubits: dict[str, int] = {}
    parts = [np.zeros(0, PULSE_ROW)]
    numbered = ((number, source.value()) for number in source.list_items())
    while batch := dict(islice(numbered, _PULSES_AT_ONCE)):
        # Nested under the file's own keys, so that an error gives the pulse's place in the file.
        parsed = _PulseBatch.parse({"schedules": {schedule: {"pulses": batch}}}, place)
        rows = []
        for pulse in parsed.schedules[schedule]["pulses"].values():
            qubit = qubits.setdefault(pulse["qubit"], len(qubits))
            rows.append(_ROW_OF({**pulse, "qubit": qubit, "role": ROLES.index(pulse["role"])}))
        parts.append(np.array(rows, dtype=PULSE_ROW))
    return _PulseTable(np.concatenate(parts), list(qubits))


def _restore(entry: _StoredSchedule, pulses: _PulseTable, stored: StoredSchedules, profile: Profile) -> Schedule:
    if abs(entry.dt / profile.tick - 1) > 1e-12:
        raise InputError(f"its tick is {entry.dt:g} s, but the backend's is {profile.tick:g} s.")
    index = {name: k for k, name in enumerate(entry.qubits) if name in stored.calibration.qubits}
    if not len(index) == len(entry.qubits) == len(entry.frames) == entry.sequence.qubit_count:
        raise InputError("its qubits, frames, sequence and calibration do not match.")
    table = pulses.rows
    table["qubit"] = np.array([index.get(name, -1) for name in pulses.qubits], dtype=np.int32)[table["qubit"]]
    if (unknown := (table["qubit"] < 0) | (table["waveform"] >= len(entry.waveforms))).any():
        raise InputError(f"pulse {unknown.argmax() + 1} names a qubit or a waveform that the schedule lacks.")
    return Schedule(
        qubits=entry.qubits,
        window=entry.window,
        length=entry.length,
        table=table,
        waveforms=tuple(Waveform(**dict(waveform)) for waveform in entry.waveforms),
        frames=entry.frames,
        state=entry.state,
        swept=entry.swept,
        negated=entry.negated,
        sequence=entry.sequence,
        calibration=stored.calibration,
        profile=profile,
        warnings=entry.warnings,
        inputs=stored.inputs,
    )
