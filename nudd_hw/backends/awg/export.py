"""The files that `nudd compile --out` writes for an AWG."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.drivers.base import DEFAULT_NAME, driver_of
from nudd_hw.backends.awg.packing import pack
from nudd_hw.backends.awg.transcript import transcript
from nudd_hw.schedule.schedule import Schedule


def check_playable(schedules: list[Schedule]) -> list[str]:
    return list(pack(schedules).warnings)


def files(schedules: list[Schedule]) -> dict[str, bytes | str]:
    playlist = pack(schedules)
    driver = driver_of(playlist.routing.limits)(playlist, DEFAULT_NAME)
    segments = playlist.segments.items()
    contents: dict[str, bytes | str] = {
        "waveforms.npz": _npz((name, segment.samples) for name, segment in segments),
        "playlist.json": playlist.to_json(),
        "upload.scpi": transcript(driver),
    }
    if playlist.routing.markers:
        contents["markers.npz"] = _npz((name, s.markers) for name, s in segments if s.markers is not None)
    return contents | driver.native_files()


def _npz(arrays: Iterable[tuple[str, Array]]) -> bytes:
    stream = io.BytesIO()
    named: dict[str, Any] = dict(arrays)
    np.savez_compressed(stream, **named)
    return stream.getvalue()
