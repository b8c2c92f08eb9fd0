"""The `[noise]` table of a spec. All frequencies are held in Hz."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, ValidationInfo, model_validator

from nudd_hw.errors import InputError
from nudd_hw.spec.device.calibration import Coupling
from nudd_hw.spec.document import read_columns
from nudd_hw.spec.editor_schema import with_file_key
from nudd_hw.spec.ideal_options import IdealNoise
from nudd_hw.spec.noise_shapes import SHAPES, NoiseShape
from nudd_hw.spec.schema import Bandwidth, Duration, Flag, Frequency, Model, Number, Probability, Whole

if TYPE_CHECKING:
    ShapeKey = str
else:
    ShapeKey = Literal[tuple(SHAPES)]

_KEYS_OF_EVERY_SHAPE = {"axis", "shape", "qubits", "shared"}


class Spectrum(Model):
    """Gaussian noise b(t) in H = 2 pi b(t) sigma_axis / 2, with standard deviation `rms`.

    `shape` names its density, one of SHAPES. Each of `qubits` has its own noise, unless it is `shared`.
    """

    model_config = ConfigDict(json_schema_extra=with_file_key)

    axis: Literal["x", "y", "z"] = "z"
    shape: ShapeKey = "flat"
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
        keys, given = fields(SHAPES[self.shape]), set(self._shape_values())
        if missing := {key.name for key in keys if key.default is MISSING} - given:
            raise InputError(f"shape {self.shape!r} needs {' and '.join(sorted(missing))}.")
        if unused := given - {key.name for key in keys}:
            raise InputError(f"shape {self.shape!r} has no {' or '.join(sorted(unused))}. Remove it.")
        self.form()  # The shape checks its own values.
        return self

    def _shape_values(self) -> dict[str, Any]:
        return {key: value for key, value in self if key not in _KEYS_OF_EVERY_SHAPE and value is not None}

    def form(self) -> NoiseShape:
        """The shape with this entry's values."""
        return SHAPES[self.shape](**self._shape_values())

    @property
    def is_on(self) -> bool:
        """False for an entry that is switched off by rms = 0."""
        return self.rms != 0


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
