"""The keys of `[emulate]` and `[noise]` that only the ideal model reads."""

from typing import Annotated

from pydantic import Field

from nudd_hw.compiler.schema import Count, Model


class IdealOptions(Model):
    """Keys of `[emulate]`."""

    digits: Annotated[Count, Field(ge=15, le=5000)] = 120


class IdealNoise(Model):
    """Keys of `[noise]`."""
