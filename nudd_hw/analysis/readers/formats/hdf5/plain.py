"""HDF5 of no known program: named arrays in groups, each perhaps with its unit."""

from typing import Any

import h5py

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.formats.hdf5.contents import DEEPEST_GROUP, Hdf5Contents, attribute
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.names import with_unit
from nudd_hw.analysis.readers.remedies import several, with_remark
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError


def recognises(contents: Hdf5Contents, options: ReadOptions) -> bool:
    return True


def read(contents: Hdf5Contents, options: ReadOptions) -> Sheet:
    members, path = contents.top, [part for part in (options.sheet or "").split("/") if part]
    for part in path:
        if not isinstance(members.get(part), h5py.Group):
            return nested_sheet(_tree(contents, contents.top), options).read_as("HDF5")
        members = contents.members(members[part])
    try:
        tree = _tree(contents, members)
    except InputError as error:
        # One group may keep within the limits, though all together do not.
        groups = [member.name.lstrip("/") for member in members.values() if isinstance(member, h5py.Group)]
        if not groups:
            raise
        raise with_remark(several("groups", "--sheet", groups), f"Of all together: {error}") from None
    for part in reversed(path):
        tree = {part: tree}
    return nested_sheet(tree, options).read_as("HDF5")


def _tree(contents: Hdf5Contents, members: dict[str, Any], depth: int = 0) -> dict[str, Any]:
    tree = {}
    for name, member in members.items():
        if isinstance(member, h5py.Group) and depth < DEEPEST_GROUP:
            tree[name] = _tree(contents, contents.members(member), depth + 1)
        elif isinstance(member, h5py.Dataset) and _holds_values(member) and not contents.passes_over(member):
            tree[with_unit(name, attribute(member, "units", "unit"))] = contents.values(member)
    return tree


def _holds_values(dataset: Any) -> bool:
    return "not a netCDF variable" not in attribute(dataset, "NAME")
