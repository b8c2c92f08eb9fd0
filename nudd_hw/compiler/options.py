"""The `[compile]` table of a spec."""

from typing import Literal

from nudd_hw.compiler.schema import Model


class CompileOptions(Model):
    z: Literal["composite", "calibrated", "virtual"] = "composite"
    signs: Literal["plus", "alternate"] = "plus"
    placement: Literal["nearest"] = "nearest"
    pulse: Literal["plain"] = "plain"
