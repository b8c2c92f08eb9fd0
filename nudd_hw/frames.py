"""Results as pandas data frames. pandas is the user's own: nothing else here needs it."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any

from nudd_hw.errors import NuddError


def data_frame(records: Iterable[Mapping[str, object]]) -> Any:
    """A pandas.DataFrame with one row for each record."""
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise NuddError("A data frame needs pandas. Run: pip install pandas") from None
    return pandas.DataFrame([dict(record) for record in records])
