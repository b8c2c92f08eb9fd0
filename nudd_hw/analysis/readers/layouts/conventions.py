"""What the attributes of a netCDF variable mean, in either version of that format."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nudd_hw.analysis.readers.layouts.labelled import LabelledArray
from nudd_hw.analysis.readers.layouts.vectors import text_of
from nudd_hw.arrays import Array

ATTRIBUTES = ("units", "unit", "long_name", "coordinates", "_FillValue", "missing_value", "scale_factor", "add_offset")
# What the netCDF library leaves in floats that were never written.
_UNWRITTEN = 9.969209968386869e36
_NO_UNIT = ("NA", "N/A", "n/a", "None", "none", "null")


class NetcdfVariable(NamedTuple):
    name: str
    values: Array
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]

    def text(self, attribute: str) -> str:
        entries = np.ravel(self.attributes.get(attribute, ""))
        # Some programs store each attribute as JSON.
        return text_of(entries[0]).strip('"') if len(entries) else ""


def labelled_arrays(variables: list[NetcdfVariable]) -> list[LabelledArray]:
    """A variable was swept if it is named like its dimension, or if another one lists it among its coordinates."""
    coordinates: set[str] = set()
    for variable in variables:
        coordinates.update(variable.dimensions, variable.text("coordinates").split())
    arrays = []
    for variable in variables:
        values, axes = variable.values, variable.dimensions
        if values.dtype == "S1" and axes and axes != (variable.name,):
            values, axes = _joined_letters(values), axes[:-1]
        elif values.dtype.kind in "iuf":
            values = _unpacked(values, variable.attributes)
        unit, title = variable.text("units") or variable.text("unit"), variable.text("long_name")
        unit = "" if unit in _NO_UNIT else unit
        arrays.append(LabelledArray(variable.name, values, axes, unit, title, swept=variable.name in coordinates))
    return arrays


def _joined_letters(letters: Array) -> Array:
    """netCDF-3 has no strings, so they are arrays of letters along a last dimension."""
    return np.ascontiguousarray(letters).view(f"S{letters.shape[-1]}")[..., 0]


def _unpacked(stored: Array, attributes: Mapping[str, Any]) -> Array:
    missing = stored == _UNWRITTEN
    for name in ("_FillValue", "missing_value"):
        missing |= np.isin(stored, attributes.get(name, []))
    scale, offset = np.ravel(attributes.get("scale_factor", 1))[0], np.ravel(attributes.get("add_offset", 0))[0]
    return np.where(missing, np.nan, stored.astype(float) * scale + offset)
