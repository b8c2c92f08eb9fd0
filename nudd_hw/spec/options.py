"""The `[compile]` table of a spec."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from nudd_hw.spec.composite import Composite, CompositeName
from nudd_hw.spec.families.table import FAMILIES
from nudd_hw.spec.schema import Bandwidth, Frequency, Model, Number

Signs = Literal["robust", "plus", "alternate"]

_NAME_OR_PARTS = Discriminator(lambda value: "<parts>" if isinstance(value, list | tuple) else "<name>")


class CompileOptions(Model):
    """Robust signs design against the last four keys, and joint placement against the first two of them.

    That is noise up to `band`, whose amplitude on X and Y is `transverse_noise` times that on Z; angles
    that are off by up to the share `flip_error`; and a static detuning of up to `detuning`.
    """

    z: Literal["composite", "calibrated", "virtual"] = "composite"
    signs: Signs | None = None
    placement: Literal["nearest", "joint"] = "nearest"
    pulse: Annotated[Annotated[CompositeName, Tag("<name>")] | Annotated[Composite, Tag("<parts>")], _NAME_OR_PARTS] = (
        "plain"
    )
    band: Annotated[Bandwidth, Field(le=1e12)] = 50e3
    transverse_noise: Annotated[Number, Field(ge=0, le=100)] = 0.1
    flip_error: Annotated[Number, Field(ge=0, le=0.5)] = 0.02
    detuning: Annotated[Frequency, Field(ge=0, le=1e12)] = 50e3

    def signs_for(self, family: str) -> Signs:
        """Robust by default, but for the sequences whose phases are part of their definition."""
        return self.signs or FAMILIES[family].default_signs
