"""PycQED's files: one table, whose first columns were set. Attributes hold the names and units."""

from typing import Any

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.formats.hdf5.contents import Hdf5Contents, attribute_texts
from nudd_hw.analysis.readers.layouts.vectors import described_sheet
from nudd_hw.analysis.readers.names import with_unit
from nudd_hw.analysis.readers.sheet import Sheet

_GROUP = "Experimental Data"


def recognises(contents: Hdf5Contents, options: ReadOptions) -> bool:
    return not options.sheet and _GROUP in contents.top and "Data" in contents.members(contents.top[_GROUP])


def read(contents: Hdf5Contents, options: ReadOptions) -> Sheet:
    group = contents.top[_GROUP]
    arrays = list(contents.values(group["Data"]).T)
    unnamed = [""] * len(arrays)
    headers = _headers(group, "sweep_parameter") + _headers(group, "value")
    if len(headers) != len(arrays):
        headers = (attribute_texts(group["Data"], "column_names") + unnamed)[: len(arrays)]
    swept = len(attribute_texts(group, "sweep_parameter_names")) or 1
    return described_sheet(arrays, headers, unnamed, swept, options).read_as("PycQED's HDF5")


def _headers(group: Any, kind: str) -> list[str]:
    return list(map(with_unit, attribute_texts(group, f"{kind}_names"), attribute_texts(group, f"{kind}_units")))
