"""The `[emulate]` table of a spec."""

from typing import Annotated, Literal

from pydantic import Field

from nudd_hw.spec.ideal_options import IdealOptions
from nudd_hw.spec.schema import Count, Flag, Index, Number

MAX_REALIZATIONS = 100_000
# As many random baths as the paper's figure has.
_USUAL_REALIZATIONS = 15

ChipMethod = Literal["auto", "exact", "neighbourhoods"]


class EmulateOptions(IdealOptions):
    """The pulse model draws its noise until the standard error of each loss is at most `accuracy` of that loss.

    `effort` multiplies the work after which it stops in any case. With `realizations` it draws that many.
    `method` is for more than three qubits. `local_series` adds a series for each qubit and each edge beside that of
    a state, which is the default for more than three qubits.
    """

    model: Literal["pulse", "ideal"] = "pulse"
    engine: Literal["auto", "qiskit-dynamics", "numpy"] = "auto"
    realizations: Annotated[Count, Field(le=MAX_REALIZATIONS)] | None = None
    accuracy: Annotated[Number, Field(ge=0.001, le=0.5)] = 0.01
    effort: Annotated[Number, Field(gt=0, le=10_000)] = 1.0
    seed: Index = 1
    method: ChipMethod = "auto"
    local_series: Flag | None = None

    @property
    def fixed_realizations(self) -> int:
        """For whatever does not draw to an accuracy, like the ideal model."""
        return self.realizations or _USUAL_REALIZATIONS
