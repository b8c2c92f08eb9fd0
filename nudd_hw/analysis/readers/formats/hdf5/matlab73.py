"""MATLAB's files of version 7.3.

Arrays have their axes in reverse order. A struct is a group. A cell array holds references, and so does each field of
an array of structs. The attribute MATLAB_class says which is which.
"""

from typing import Any

import h5py
import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.formats.hdf5.contents import Hdf5Contents, attribute
from nudd_hw.analysis.readers.layouts.vectors import DEEPEST_NESTING
from nudd_hw.analysis.readers.layouts.workspace import workspace_sheet
from nudd_hw.analysis.readers.sheet import Sheet

_CLASS = "MATLAB_class"


def recognises(contents: Hdf5Contents, options: ReadOptions) -> bool:
    return any(_CLASS in member.attrs for member in contents.top.values())


def read(contents: Hdf5Contents, options: ReadOptions) -> Sheet:
    reader = _VariableReader(contents)
    # The groups #refs# and #subsystem# hold what references and objects point to.
    variables = {name: reader.value(member, name) for name, member in contents.top.items() if not name.startswith("#")}
    return workspace_sheet(variables, reader.unread, options).read_as("a MATLAB file of version 7.3")


class _VariableReader:
    def __init__(self, contents: Hdf5Contents) -> None:
        self.contents = contents
        self.unread: list[str] = []

    def value(self, member: Any, name: str, depth: int = 0) -> Any:
        if "MATLAB_object_decode" in member.attrs or "MATLAB_sparse" in member.attrs or depth > DEEPEST_NESTING:
            self.unread.append(name)
            return None
        if isinstance(member, h5py.Group):
            return self._struct(member, depth)
        if attribute(member, "MATLAB_empty") not in ("", "0"):
            return None  # It holds its shape in place of values.
        if self.contents.passes_over(member):
            return None
        values = np.asarray(self.contents.values(member)).T
        if h5py.check_ref_dtype(member.dtype):
            return self._cells(np.squeeze(values), name, depth)
        if attribute(member, _CLASS) == "char":
            rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(values)]
            return rows[0] if len(rows) == 1 else rows
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        return np.squeeze(values) if values.size != 1 else values.item()

    def _cells(self, references: Any, name: str, depth: int) -> list[Any]:
        if references.ndim > 1:
            return [self._cells(row, name, depth) for row in references]
        return [self.value(self.contents.referred_to(each), name, depth + 1) for each in references.ravel()]

    def _struct(self, group: Any, depth: int) -> Any:
        members = self.contents.members(group)
        fields = {name: self.value(member, name, depth + 1) for name, member in members.items()}
        if fields and all(map(_is_field_of_many, members.values())):
            return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
        return fields


def _is_field_of_many(member: Any) -> bool:
    return isinstance(member, h5py.Dataset) and _CLASS not in member.attrs and bool(h5py.check_ref_dtype(member.dtype))
