"""netCDF-4, as xarray writes it. Each dimension is a data set, to which the variables refer."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.formats.hdf5.contents import DEEPEST_GROUP, Hdf5Contents, attribute
from nudd_hw.analysis.readers.layouts.conventions import ATTRIBUTES, NetcdfVariable, labelled_arrays
from nudd_hw.analysis.readers.layouts.labelled import is_time, labelled_sheet
from nudd_hw.analysis.readers.remedies import several
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError, brief, nearest

Members = dict[str, Any]


def recognises(contents: Hdf5Contents, options: ReadOptions) -> bool:
    """A file that another program has added to has arrays without dimensions, and is read as plain HDF5."""
    try:
        _, members = next(_groups(contents, _members_to_search(contents, options)), ("", {}))
    except InputError:
        return False  # It has too many groups, and the reader of plain HDF5 offers them one by one.
    arrays = [array for array in members.values() if array.ndim]
    is_marked = "_NCProperties" in contents.file.attrs or any("_Netcdf4Dimid" in array.attrs for array in arrays)
    return is_marked and bool(arrays) and all("DIMENSION_LIST" in a.attrs or _is_dimension(a) for a in arrays)


def _members_to_search(contents: Hdf5Contents, options: ReadOptions) -> Members:
    """With --sheet, the rest of a large file is left alone."""
    first = (options.sheet or "").strip("/").partition("/")[0]
    return {first: contents.top[first]} if first in contents.top else contents.top


def read(contents: Hdf5Contents, options: ReadOptions) -> Sheet:
    groups = dict(_groups(contents, _members_to_search(contents, options)))
    if options.sheet:
        path = options.sheet.strip("/") or "/"
        if path not in groups:
            raise InputError(f"--sheet {brief(options.sheet)} is no group with data here. {nearest(path, groups)}")
        groups = {path: groups[path]}
    arrays = {path: labelled_arrays(_variables(contents, members)) for path, members in groups.items()}
    paths = [path for path in arrays if any(map(is_time, arrays[path]))] or list(arrays)
    if len(paths) > 1:
        raise several("groups with data", "--sheet", paths)
    sheet = labelled_sheet(arrays[paths[0]] if paths else [], options)
    return sheet.read_as("netCDF-4" if paths == ["/"] else f"netCDF-4, group {brief(paths[0])}")


def _groups(contents: Hdf5Contents, members: Members, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Members]]:
    """Each group that has data, with its arrays."""
    arrays = {name: member for name, member in members.items() if isinstance(member, h5py.Dataset)}
    if any("DIMENSION_LIST" in array.attrs for array in arrays.values()):
        yield "/".join(path) or "/", arrays
    for name, member in members.items():
        if isinstance(member, h5py.Group) and len(path) < DEEPEST_GROUP:
            yield from _groups(contents, contents.members(member), (*path, name))


def _variables(contents: Hdf5Contents, arrays: Members) -> list[NetcdfVariable]:
    """Those of a group, and the coordinates that it takes from the groups above it."""
    variables = []
    inherited: Members = {}
    for name, array in arrays.items():
        dimensions = [contents.referred_to(scales[0]) for scales in array.attrs.get("DIMENSION_LIST", [])]
        inherited |= {_name(each): each for each in dimensions if _name(each) not in arrays}
        variables += _variable(contents, array, (name,) if _is_dimension(array) else tuple(map(_name, dimensions)))
    for name, array in inherited.items():
        variables += _variable(contents, array, (name,))
    return variables


def _variable(contents: Hdf5Contents, array: Any, dimensions: tuple[str, ...]) -> list[NetcdfVariable]:
    """None for a dimension that has no coordinates."""
    if "not a netCDF variable" in attribute(array, "NAME") or array.ndim != len(dimensions):
        return []
    if contents.passes_over(array):
        return []
    attributes = {key: array.attrs[key] for key in ATTRIBUTES if key in array.attrs}
    attributes = {key: value for key, value in attributes.items() if not isinstance(value, h5py.Empty)}
    return [NetcdfVariable(_name(array), np.asarray(contents.values(array)), dimensions, attributes)]


def _is_dimension(array: Any) -> bool:
    return attribute(array, "CLASS") == "DIMENSION_SCALE"


def _name(array: Any) -> str:
    return str(array.name).rpartition("/")[2]
