"""The ways in which a calibration can give the samples of a pulse."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationInfo

from nudd_hw.errors import InputError
from nudd_hw.spec.document import read_columns


def with_samples_as_pairs(values: Any, info: ValidationInfo) -> Any:
    """A pulse's keys with `samples` as (I, Q) pairs, whether they were pairs, plain numbers or a `file`."""
    if not isinstance(values, Mapping) or values.get("shape") != "samples":
        return values
    values = {"amplitude": 1.0, **values}
    if "file" in values:
        columns = read_columns(values.pop("file"), info)
        if columns.shape[1] > 2 or "samples" in values:
            raise InputError("give one file with a column I, or columns I and Q, and no `samples` beside it.")
        values["samples"] = columns.tolist() if columns.shape[1] == 2 else columns[:, 0].tolist()
    if isinstance(values.get("samples"), list | tuple):
        values["samples"] = [s if isinstance(s, list | tuple) else (s, 0) for s in values["samples"]]
    return values
