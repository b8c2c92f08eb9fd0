"""The `[noise]` table of a spec. All frequencies are held in Hz."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    PrivateAttr,
    SerializationInfo,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from nudd_hw.errors import InputError
from nudd_hw.spec.device.calibration import Calibration, Coupling, Qubit
from nudd_hw.spec.document import read_columns
from nudd_hw.spec.editor_schema import with_file_key
from nudd_hw.spec.ideal_options import IdealNoise
from nudd_hw.spec.noise_shapes import SHAPES, LineProfile, NoiseShape
from nudd_hw.spec.schema import Bandwidth, Duration, Flag, Frequency, Model, Number, Probability, Whole
from nudd_hw.units import parse_quantity

if TYPE_CHECKING:
    ShapeKey = str
else:
    ShapeKey = Literal[tuple(SHAPES)]

_KEYS_OF_EVERY_SHAPE = {"axis", "shape", "qubits", "shared"}
_DENSITY_UNIT = "Hz^2/Hz"


def _read_density(value: object) -> object:
    """A bare number, as in the rows of a table, or text like "40 Hz^2/Hz". That unit is Hz, so "40 Hz" is the same."""
    if not isinstance(value, str):
        return value
    text = re.sub(r"(?<![A-Za-z])Hz\^?2 */ *Hz$", "Hz", unicodedata.normalize("NFKC", value[:100]).strip())
    try:
        if text.endswith("Hz"):
            return parse_quantity(text, "Hz")
    except InputError:
        pass
    raise InputError(f'not a density. Write a number and its unit, like "40 {_DENSITY_UNIT}".')


def _write_density(value: float, info: SerializationInfo) -> Any:
    return f"{value!r} {_DENSITY_UNIT}" if (info.context or {}).get("units") else value


Density = Annotated[
    Number,
    Field(ge=0),
    BeforeValidator(_read_density),
    PlainSerializer(_write_density),
    WithJsonSchema({"type": ["string", "number"], "description": f"One-sided, in {_DENSITY_UNIT}."}),
]


def _spectrum_schema(schema: dict[str, Any]) -> None:
    schema.setdefault("required", [])  # Which keys are required depends on the shape.
    with_file_key(schema)


class Spectrum(Model):
    """Gaussian noise b(t) in H = 2 pi b(t) sigma_axis / 2, with standard deviation `rms` or an absolute density.

    `shape` names its density, one of SHAPES. Each of `qubits` has its own noise, unless it is `shared`.
    """

    model_config = ConfigDict(json_schema_extra=_spectrum_schema)

    axis: Literal["x", "y", "z"] = "z"
    shape: ShapeKey = "flat"
    rms: Annotated[Frequency, Field(ge=0)] | None = None
    cutoff: Bandwidth | None = None
    low_cutoff: Bandwidth | None = None
    width: Bandwidth | None = None
    centre: Annotated[Frequency, Field(ge=0)] | None = None
    profile: LineProfile | None = None
    exponent: Annotated[Number, Field(ge=-10, le=10)] | None = None
    density: Density | None = None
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
        """False for an entry that is switched off by an rms or a density of 0."""
        return self.rms != 0 and self.density != 0


Spectra = Annotated[tuple[Spectrum, ...], Field(max_length=32)]


class NoiseEvidence(Model):
    """How well measurements pin the spectra down. It changes no emulation and no budget.

    The data say something only within `band`. Each of `alternatives` could stand in place of `noise.spectra`:
    they are equally likely draws from the uncertainty of the fit. A row of `unseen` is (low, high, rms, line_rms), in
    Hz: the most further noise between two frequencies that the data allow, spread evenly or as one narrow line.
    """

    band: tuple[Annotated[Frequency, Field(ge=0)], Bandwidth]
    alternatives: Annotated[tuple[Spectra, ...], Field(max_length=256)] = ()
    unseen: Annotated[tuple[tuple[Number, Number, Number, Number], ...], Field(max_length=1000)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.band[0] >= self.band[1]:
            raise InputError("band must rise. Give its lower frequency first.")
        if not all(0 <= low < high and min(sizes) >= 0 for low, high, *sizes in self.unseen):
            raise InputError("unseen needs rows of a frequency, a higher one, and two rms, none negative. Check them.")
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
    spectra: Spectra = ()
    bath: Bath | None = None
    t1: Duration | None = None
    t2: Duration | None = None
    readout_error: Probability | None = None
    couplings: tuple[Coupling, ...] | None = None
    from_calibration: Flag = True
    decay_from_calibration: Flag = True
    measured: NoiseEvidence | None = None
    _file: Path | None = PrivateAttr(default=None)

    @property
    def file(self) -> Path | None:
        """The noise file that a spec named for this. A changed copy has none."""
        return self._file

    def given_times(self, qubit: Qubit) -> tuple[float | None, float | None]:
        """The T1 and T2 that this table, or else the calibration, gives the qubit."""
        if self.from_calibration and self.decay_from_calibration:
            return self.t1 or qubit.t1, self.t2 or qubit.t2
        return self.t1, self.t2

    def coherence_times(self, qubit: Qubit) -> tuple[float, float]:
        """The Markovian T1 and T2 that hold for this qubit, in seconds. They are infinite where nothing decays."""
        t1, t2 = self.given_times(qubit)
        return t1 or math.inf, t2 or 2 * (t1 or math.inf)

    def read_from(self, file: Path) -> Self:
        copy = self.model_copy()
        copy._file = file
        return copy

    def __eq__(self, other: object) -> bool:
        # Where the noise was read from is no part of its value.
        return isinstance(other, Noise) and dict(self) == dict(other)


def for_qubit(value: float | Mapping[str, float], qubit: str) -> float:
    """A setting that is given for all qubits or by name."""
    return value.get(qubit, 0.0) if isinstance(value, Mapping) else value


def spectra_on(qubit: str, spectra: Iterable[Spectrum]) -> tuple[Spectrum, ...]:
    """Those that are switched on and reach this qubit."""
    return tuple(each for each in spectra if each.is_on and qubit in (each.qubits or [qubit]))


def couplings_with_zz(noise: Noise, calibration: Calibration) -> list[Coupling]:
    """Those of the noise if it lists any, and else the calibration's."""
    calibrated = calibration.couplings if noise.from_calibration else ()
    return [coupling for coupling in (calibrated if noise.couplings is None else noise.couplings) if coupling.zz]


def zz_among(qubits: Sequence[str], noise: Noise, calibration: Calibration) -> dict[tuple[int, int], float]:
    """In Hz, by the indices of two of `qubits`, the lower first. A pair that is listed twice gets the sum."""
    index = {name: number for number, name in enumerate(qubits)}
    zz: dict[tuple[int, int], float] = {}
    for coupling in couplings_with_zz(noise, calibration):
        if len(index.keys() & coupling.qubits) == 2:
            first, second = sorted(index[name] for name in coupling.qubits)
            zz[first, second] = zz.get((first, second), 0.0) + coupling.zz
    return dict(sorted(zz.items()))
