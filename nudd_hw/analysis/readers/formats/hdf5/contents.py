"""The one way into an HDF5 file: it follows no link, and keeps the limits of size."""

import json
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

from nudd_hw.analysis.readers.data_file import check_unpacked
from nudd_hw.analysis.readers.sheet import MAX_CELLS, check_cells
from nudd_hw.errors import InputError, brief

_MOST_OBJECTS = 20_000
# Groups below this depth are not read. Hard links can form a circle.
DEEPEST_GROUP = 8


class Hdf5Contents:
    """Counts what it reads, because a small file can declare arrays of any size. `top` has the root's members."""

    def __init__(self, file: Any) -> None:
        self.cells, self.size, self.objects = 0, 0, 0
        self.file = file
        self.passed_over: list[str] = []
        self._members_by_path: dict[str, dict[str, Any]] = {}
        self.top = self.members(file)

    def members(self, group: Any) -> dict[str, Any]:
        """Links are not followed: they can lead to other files, or in circles."""
        if group.name not in self._members_by_path:
            self._count(len(group))
            names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
            self._members_by_path[group.name] = {name: group[name] for name in names}
        return self._members_by_path[group.name]

    def referred_to(self, reference: Any) -> Any:
        """An object reference cannot lead out of its file."""
        self._count(1)
        return self.file[reference]

    def _count(self, objects: int) -> None:
        self.objects += objects
        if self.objects > _MOST_OBJECTS:
            raise InputError(f"this file has over {_MOST_OBJECTS:,} groups and arrays. Save the trace on its own.")

    def passes_over(self, dataset: Any) -> bool:
        """An array that alone is over the limit, such as one of raw shots, must not block the traces beside it."""
        if (dataset.size or 0) <= MAX_CELLS:
            return False
        self.passed_over.append(dataset.name)
        return True

    def values(self, dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise InputError(
                f"{brief(dataset.name)} is stored in other files, which are not opened. Save it in this one."
            )
        self.cells += dataset.size or 0
        self.size += (dataset.size or 0) * dataset.dtype.itemsize
        check_cells(self.cells)
        check_unpacked(self.size)
        return dataset[()]


def attribute_texts(holder: Any, name: str) -> list[str]:
    value = holder.attrs.get(name, [])
    entries = [] if isinstance(value, h5py.Empty) else np.ravel(value).tolist()
    return [entry.decode(errors="replace") if isinstance(entry, bytes) else str(entry) for entry in entries]


def attribute(holder: Any, *names: str) -> str:
    """The text of the first of these attributes that exists, or none."""
    text = next((texts[0] for name in names if (texts := attribute_texts(holder, name))), "")
    # Some versions of Quantify store each attribute as JSON.
    if len(text) > 1 and text[0] == text[-1] == '"':
        with suppress(ValueError):
            return str(json.loads(text))
    return text
