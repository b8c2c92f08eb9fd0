"""HDF5: the layouts of Quantify and PycQED, and plain named arrays."""

import io
import json
import re
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.readers.formats.packing import check_unpacked, opening
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.layouts.vectors import columns_sheet, vector
from nudd_hw.analysis.readers.sheet import Sheet, check_cells
from nudd_hw.errors import InputError

_PYCQED = "Experimental Data"
_MOST_OBJECTS = 20_000


def hdf5_sheet(data: bytes, options: FitOptions) -> Sheet:
    with opening("HDF5 file"), h5py.File(io.BytesIO(data), "r") as file:
        reader = _Reader()
        top = reader.members(file)
        if not options.sheet and _PYCQED in top and "Data" in reader.members(top[_PYCQED]):
            kind, sheet = "PycQED's HDF5", reader.pycqed(top[_PYCQED], options)
        elif not options.sheet and {"x0", "y0"} <= top.keys():
            kind, sheet = "Quantify's HDF5", reader.quantify(top, options)
        else:
            for part in filter(None, (options.sheet or "").split("/")):
                if part not in top or not isinstance(top[part], h5py.Group):
                    return nested_sheet(reader.tree(reader.members(file), 0), options)
                top = reader.members(top[part])
            kind, sheet = "HDF5", nested_sheet(reader.tree(top, 0), replace(options, sheet=None))
    sheet.notes.insert(0, f"Read as {kind}.")
    return sheet


class _Reader:
    """Counts what it reads, because a small file can declare arrays of any size."""

    def __init__(self) -> None:
        self.cells, self.size, self.objects = 0, 0, 0

    def members(self, group: Any) -> dict[str, Any]:
        """Links are not followed: they can lead to other files, or in circles."""
        self.objects += len(group)
        if self.objects > _MOST_OBJECTS:
            raise InputError(f"this file has over {_MOST_OBJECTS:,} groups and arrays. Choose a group with --sheet.")
        return {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}

    def values(self, dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{dataset.name} is stored in other files, which are not opened. Save it in this one.")
        self.cells += dataset.size or 0
        self.size += (dataset.size or 0) * dataset.dtype.itemsize
        check_cells(self.cells)
        check_unpacked(self.size)
        return dataset[()]

    def tree(self, members: dict[str, Any], depth: int) -> dict[str, Any]:
        tree = {}
        for name, member in members.items():
            if isinstance(member, h5py.Group) and depth < 8:
                tree[name] = self.tree(self.members(member), depth + 1)
            elif isinstance(member, h5py.Dataset) and "not a netCDF variable" not in _attribute(member, "NAME"):
                tree[_header(name, _attribute(member, "units", "unit"))] = self.values(member)
        return tree

    def quantify(self, top: dict[str, Any], options: FitOptions) -> Sheet:
        keys = sorted((key for key in top if re.fullmatch(r"[xy]\d+", key)), key=lambda key: (key[0], int(key[1:])))
        headers = [
            _header(_attribute(top[key], "long_name", "name") or key, _attribute(top[key], "units", "unit"))
            for key in keys
        ]
        arrays = [np.ravel(self.values(top[key])) for key in keys]
        return _described(arrays, headers, keys, sum(key[0] == "x" for key in keys), options)

    def pycqed(self, group: Any, options: FitOptions) -> Sheet:
        headers = [
            _header(name, unit)
            for kind in ("sweep_parameter", "value")
            for name, unit in zip(_texts(group, f"{kind}_names"), _texts(group, f"{kind}_units"), strict=False)
        ]
        arrays = list(self.values(group["Data"]).T)
        if len(headers) != len(arrays):
            headers = (_texts(group["Data"], "column_names") + [""] * len(arrays))[: len(arrays)]
        return _described(
            arrays, headers, [""] * len(arrays), len(_texts(group, "sweep_parameter_names")) or 1, options
        )


def _described(arrays: list[Any], headers: list[str], aliases: list[str], swept: int, options: FitOptions) -> Sheet:
    sheet = columns_sheet({f"#{k}": vector(array) for k, array in enumerate(arrays)}, options, [])
    sheet.columns = [
        replace(column, header=header, alias=alias, swept=column.number <= swept)
        for column, header, alias in zip(sheet.columns, headers, aliases, strict=True)
    ]
    return sheet


def _header(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _texts(holder: Any, name: str) -> list[str]:
    entries = np.ravel(holder.attrs.get(name, [])).tolist()
    return [entry.decode(errors="replace") if isinstance(entry, bytes) else str(entry) for entry in entries]


def _attribute(holder: Any, *names: str) -> str:
    text = next((texts[0] for name in names if (texts := _texts(holder, name))), "")
    # Some versions of Quantify store each attribute as JSON.
    return str(json.loads(text)) if len(text) > 1 and text[0] == text[-1] == '"' else text
