"""The roundabout forms in which a file can hold one plain array."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.layouts.labelled import holds_both_parts
from nudd_hw.analysis.readers.layouts.search import number_block
from nudd_hw.analysis.readers.layouts.vectors import is_list, text_of
from nudd_hw.arrays import Array

_PAIR = 2


def plain_form(key: str, value: Any, options: ReadOptions) -> Any:
    """The array that the value stands for. Any other value is returned as it is."""
    if inner := _key_of_values(value):
        value = value[inner]
    value = _without_single_axes(value)
    if _is_numbered(value):
        return list(value.values())
    if is_list(value) and holds_both_parts(key, "", options) and (parts := number_block(value)) is not None:
        return _as_complex(parts)
    return value


def unit_beside_values(value: Any) -> str:
    return text_of(value.get("unit") or value.get("units")) if _key_of_values(value) else ""


def _key_of_values(value: Any) -> str | None:
    """The key of the list in an array that is saved like {"data": [...], "unit": "s"}."""
    if not isinstance(value, Mapping) or not {"unit", "units"} & value.keys():
        return None
    keys = [key for key, entry in value.items() if is_list(entry) or isinstance(entry, Mapping)]
    return keys[0] if keys in (["data"], ["values"], ["value"]) and is_list(value[keys[0]]) else None


def _as_complex(parts: Array) -> Array:
    """I and Q are along the last axis of length 2, if there is one."""
    if parts.ndim < 2 or _PAIR not in parts.shape or np.iscomplexobj(parts):
        return parts
    real, imaginary = np.moveaxis(parts, parts.ndim - 1 - parts.shape[::-1].index(_PAIR), 0)
    return np.asarray(real + 1j * imaginary)


def _without_single_axes(value: Any) -> Any:
    """A column of shape (n, 1) is a vector. A row of shape (1, n) stays, as a stack of one trace."""
    if isinstance(value, np.ndarray) and value.size > 1 and (value.ndim > 2 or value.shape[1:] == (1,)):
        return np.squeeze(value)
    if isinstance(value, list) and len(value) > _PAIR and all(isinstance(row, list) and len(row) == 1 for row in value):
        return [row[0] for row in value]
    return value


def _is_numbered(value: Any) -> bool:
    """Whether this is a list in the form {"0": 1.5, "1": 1.2, ...}, as pandas writes a column."""
    if not isinstance(value, Mapping) or len(value) <= _PAIR or not all(str(name).isdigit() for name in value):
        return False
    return not any(is_list(entry) or isinstance(entry, Mapping) for entry in value.values())
