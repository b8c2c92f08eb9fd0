"""The files that `nudd compile --out` writes for an AWG."""

import io
from collections.abc import Iterable

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.packing import pack
from nudd_hw.compiler.schedule import Schedule


def files(schedules: list[Schedule]) -> dict[str, bytes | str]:
    playlist = pack(schedules)
    segments = playlist.segments.items()
    contents: dict[str, bytes | str] = {
        "waveforms.npz": _npz((name, segment.samples) for name, segment in segments),
        "playlist.json": playlist.to_json(),
    }
    if playlist.routing.markers:
        contents["markers.npz"] = _npz((name, s.markers) for name, s in segments if s.markers is not None)
    return contents


def _npz(arrays: Iterable[tuple[str, Array]]) -> bytes:
    stream = io.BytesIO()
    np.savez_compressed(stream, **dict(arrays))
    return stream.getvalue()
