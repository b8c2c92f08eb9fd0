"""Schedules as JSON. A file holds all that a backend needs, and is checked again when it is loaded."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypedDict

from nudd_hw.errors import InputError, located
from nudd_hw.files import MEGABYTE, PathLike, read_text, write_file
from nudd_hw.schedule.rows import PULSE_ROW, ROLES
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.schedule.summary import summarise
from nudd_hw.schedule.verify import verify
from nudd_hw.schedule.waveform import MAX_PULSE_TICKS, Waveform
from nudd_hw.spec.device.calibration import Calibration, ShapeName
from nudd_hw.spec.device.profile import Profile, load_profile
from nudd_hw.spec.schema import Format, Model, Number
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import State
from nudd_hw.version import VERSION

MAX_SCHEDULE_BYTES = 1500 * MEGABYTE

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


def schedules_json(schedules: Schedule | Iterable[Schedule], *, budget: dict[str, Any] | None = None) -> str:
    many = as_list(schedules)
    calibration, profile = many[0].calibration, many[0].profile
    document = {
        "format": 1,
        "version": VERSION,
        "inputs": many[0].inputs,
        "calibration": calibration.model_dump(mode="json", exclude_defaults=True),
        "profile": profile.model_dump(mode="json", exclude_defaults=True),
        "schedules": [_schedule_dict(schedule) for schedule in many],
        **({"budget": budget} if budget else {}),
    }
    return json.dumps(document, allow_nan=False)


def _schedule_dict(schedule: Schedule) -> dict[str, Any]:
    pulses = [dict(zip(PULSE_ROW.names or (), row, strict=True)) for row in schedule.table.tolist()]
    for pulse, outside in zip(pulses, np.isnan(schedule.table["target"]).tolist(), strict=True):
        pulse["qubit"], pulse["role"] = schedule.qubits[pulse["qubit"]], ROLES[pulse["role"]]
        pulse["axis"] = schedule.waveforms[pulse["waveform"]].axis
        pulse["target"] = None if outside else pulse["target"]
    plain = ("dt", "window", "length", "warnings", "state", "qubits", "frames")
    return {
        **{name: getattr(schedule, name) for name in plain},
        "sequence": schedule.sequence.model_dump(mode="json", exclude_defaults=True),
        "summary": asdict(summarise(schedule)),
        "waveforms": [vars(waveform) for waveform in schedule.waveforms],
        "pulses": pulses,
    }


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
    write_file(path, schedules_json(schedules))


def load_schedules(path: PathLike, *, backend: PathLike | Profile | None = None) -> list[Schedule]:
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
    text = read_text(path, MAX_SCHEDULE_BYTES)
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}. Compile the spec again.") from None
    stored = StoredSchedules.parse(values, str(path))
    profile = stored.profile if backend is None else load_profile(backend)
    schedules = []
    for number, entry in enumerate(stored.schedules, 1):
        with located(f"{path}: schedule {number}"):
            try:
                schedules.append(verify(_restore(entry, stored, profile)))
            except InputError as error:
                raise InputError(f"{error} Compile the spec again for this backend.") from None
    return schedules


def _restore(entry: _StoredSchedule, stored: StoredSchedules, profile: Profile) -> Schedule:
    if abs(entry.dt / profile.tick - 1) > 1e-12:
        raise InputError(f"its tick is {entry.dt:g} s, but the backend's is {profile.tick:g} s.")
    index = {name: k for k, name in enumerate(entry.qubits) if name in stored.calibration.qubits}
    if not len(index) == len(entry.qubits) == len(entry.frames) == entry.sequence.qubit_count:
        raise InputError("its qubits, frames, sequence and calibration do not match.")
    rows = []
    for number, pulse in enumerate(entry.pulses, 1):
        if pulse["qubit"] not in index or pulse["waveform"] >= len(entry.waveforms):
            raise InputError(f"pulse {number} names a qubit or a waveform that the schedule lacks.")
        row = {**pulse, "qubit": index[pulse["qubit"]], "role": ROLES.index(pulse["role"])}
        rows.append(tuple(row[name] for name in PULSE_ROW.names or ()))
    return Schedule(
        qubits=entry.qubits,
        window=entry.window,
        length=entry.length,
        table=np.array(rows, dtype=PULSE_ROW),
        waveforms=tuple(Waveform(**dict(waveform)) for waveform in entry.waveforms),
        frames=entry.frames,
        state=entry.state,
        sequence=entry.sequence,
        calibration=stored.calibration,
        profile=profile,
        warnings=entry.warnings,
        inputs=stored.inputs,
    )
