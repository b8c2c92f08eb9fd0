"""The `[noise]` table of a spec. All frequencies are held in Hz."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, ValidationInfo, model_validator

from nudd_hw.errors import InputError
from nudd_hw.spec.device.calibration import Coupling
from nudd_hw.spec.document import read_columns
from nudd_hw.spec.editor_schema import with_file_key
from nudd_hw.spec.ideal_options import IdealNoise
from nudd_hw.spec.schema import Bandwidth, Duration, Flag, Frequency, Model, Number, Probability, Whole

_NEEDS = {"flat": {"cutoff"}, "lorentzian": {"width"}, "1/f": {"low_cutoff", "cutoff"}, "table": {"table"}}


class Spectrum(Model):
    """Gaussian noise b(t) in H = 2 pi b(t) sigma_axis / 2, with standard deviation `rms`.

    Its one-sided density is flat, 1 / (f^2 + width^2), 1 / f, or linear between the rows (f, density)
    of a table. It is zero above `cutoff`. Each of `qubits` has its own noise, unless it is `shared`.
    """

    model_config = ConfigDict(json_schema_extra=with_file_key)

    axis: Literal["x", "y", "z"] = "z"
    shape: Literal["flat", "lorentzian", "1/f", "table"] = "flat"
    rms: Annotated[Frequency, Field(ge=0)]
    cutoff: Bandwidth | None = None
    low_cutoff: Bandwidth | None = None
    width: Bandwidth | None = None
    table: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2, max_length=10_000)] | None = None
    qubits: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    shared: Flag = False

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, values: Any, info: ValidationInfo) -> Any:
        if isinstance(values, Mapping) and "file" in values and "table" not in values:
            values = dict(values)
            values["table"] = read_columns(values.pop("file"), info).tolist()
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {key for key in ("cutoff", "low_cutoff", "width", "table") if getattr(self, key) is not None}
        if missing := _NEEDS[self.shape] - given:
            raise InputError(f"shape {self.shape!r} needs {' and '.join(sorted(missing))}.")
        if unused := given - _NEEDS[self.shape] - ({"cutoff"} if self.shape == "lorentzian" else set()):
            raise InputError(f"shape {self.shape!r} has no {' or '.join(sorted(unused))}. Remove it.")
        if self.low_cutoff and self.cutoff and self.low_cutoff >= self.cutoff:
            raise InputError("low_cutoff must be below cutoff.")
        if self.table:
            rising = all(before[0] < after[0] for before, after in pairwise(self.table))
            if not rising or min(min(row) for row in self.table) < 0 or not any(row[1] for row in self.table):
                raise InputError("the table needs rows of frequency in Hz, rising, and density, not negative.")
            if not all(1e-9 <= frequency <= 1e12 for frequency, _ in self.table if frequency):
                raise InputError("the table has a frequency outside 1e-9 to 1e12 Hz. Give its first column in Hz.")
        return self


class Bath(Model):
    """The paper's random spin bath: J for each system Pauli string, and J_00 for the bath alone."""

    spins: Annotated[Whole, Field(ge=1, le=6)] = 4
    coupling: Bandwidth
    self_coupling: Frequency = 0.0


_BY_FORM = Discriminator(lambda value: "<each>" if isinstance(value, Mapping) else "<all>")
FlipError = Annotated[Number, Field(gt=-1, lt=1)]


class Noise(IdealNoise):
    """Noise beyond the calibration's. `t1`, `t2`, `readout_error` and `couplings` replace its values."""

    detuning: Annotated[
        Annotated[Frequency, Tag("<all>")] | Annotated[dict[str, Frequency], Tag("<each>")], _BY_FORM
    ] = 0.0
    flip_error: Annotated[
        Annotated[FlipError, Tag("<all>")] | Annotated[dict[str, FlipError], Tag("<each>")], _BY_FORM
    ] = 0.0
    spectra: Annotated[tuple[Spectrum, ...], Field(max_length=32)] = ()
    bath: Bath | None = None
    t1: Duration | None = None
    t2: Duration | None = None
    readout_error: Probability | None = None
    couplings: tuple[Coupling, ...] | None = None
    from_calibration: Flag = True


def for_qubit(value: float | Mapping[str, float], qubit: str) -> float:
    """A setting that is given for all qubits or by name."""
    return value.get(qubit, 0.0) if isinstance(value, Mapping) else value
