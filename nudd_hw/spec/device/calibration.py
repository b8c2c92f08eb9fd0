"""A device: its qubits, their calibrated pulses, their noise and their wiring."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_serializer,
    model_validator,
)

from nudd_hw.errors import InputError, nearest
from nudd_hw.files import PathLike
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.report import Section
from nudd_hw.spec.device.controller_settings import ControllerSettings
from nudd_hw.spec.device.defined_operators import DefinedOperators
from nudd_hw.spec.device.sampled_pulses import with_samples_as_pairs
from nudd_hw.spec.device.wiring import BenchWiring, QubitWiring
from nudd_hw.spec.document import Document, locate
from nudd_hw.spec.editor_schema import with_file_key
from nudd_hw.spec.schema import Bandwidth, Duration, Frequency, Index, Model, Number, Probability, Time
from nudd_hw.units import format_quantity, seconds


def _check_name(name: str) -> str:
    if not 0 < len(name) <= 64 or not name.isprintable():
        raise InputError("a name must be 1 to 64 printable characters.")
    return name


Name = Annotated[str, AfterValidator(_check_name)]
Amplitude = Annotated[Number, Field(gt=0, le=1)]
ShapeName = Literal["square", "gaussian", "drag", "cosine", "samples"]


class PulseShape(Model):
    """A calibrated pulse. `tick` is the clock on which it was calibrated, if not the backend's."""

    model_config = ConfigDict(json_schema_extra=with_file_key)

    shape: ShapeName
    duration: Duration
    amplitude: Amplitude
    sigma: Duration | None = None
    beta: Time | None = None
    samples: Annotated[tuple[tuple[Number, Number], ...], WithJsonSchema({"type": "array"})] | None = None
    tick: Duration | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_samples(cls, values: Any, info: ValidationInfo) -> Any:
        return with_samples_as_pairs(values, info)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        uses = {"sigma": ("gaussian", "drag"), "beta": ("drag",), "samples": ("samples",)}
        for key, shapes in uses.items():
            if getattr(self, key) is not None and self.shape not in shapes:
                raise InputError(f"a {self.shape} pulse has no {key}. Remove it, or use shape {shapes[-1]!r}.")
        if self.shape == "drag" and self.beta is None:
            raise InputError('a drag pulse needs beta, a time such as "-0.25 ns".')
        if self.sigma and not 1e-3 <= self.sigma / self.duration <= 100:
            raise InputError(f"sigma = {seconds(self.sigma)} is far from the duration. Check its unit.")
        if self.shape == "samples":
            if not self.samples or self.tick:
                raise InputError("a samples pulse needs `file` or `samples`, and no `tick`: it fills `duration`.")
            if (peak := max(abs(complex(*sample)) for sample in self.samples)) > 1 + 1e-12:
                raise InputError(f"the samples reach {peak:.4g}. Scale them into -1..1.")
            area = sum(complex(*sample) for sample in self.samples)
            if area.real < 1e-9 or abs(area.imag) > 0.1 * area.real:
                raise InputError(f"the samples sum to {area:.3g}. Turn them so that the pulse lies along +I.")
        return self


class QiskitChannels(Model):
    """Indices in Qiskit. Each defaults to `qubit`, and that to the qubit's place in the calibration."""

    qubit: Index | None = None
    drive: Index | None = None
    control: Index | None = None
    measure: Index | None = None
    acquire: Index | None = None


class Readout(Model):
    duration: Duration = 1e-6
    amplitude: Amplitude | None = None
    error_0: Probability = 0.0
    error_1: Probability = 0.0


def check_coherence(t1: float | None, t2: float | None) -> None:
    if t1 and t2 and t2 > 2 * t1:
        raise InputError(f"t2 = {seconds(t2)} is above 2 t1 = {seconds(2 * t1)}, which cannot be. Lower t2.")


class Qubit(QubitWiring):
    frequency: Bandwidth | None = None
    pi: PulseShape
    half_pi: PulseShape | None = None
    z: PulseShape | None = None
    max_amplitude: Amplitude = 1.0
    drive_strength: Bandwidth | None = None
    anharmonicity: Frequency | None = None
    t1: Duration | None = None
    t2: Duration | None = None
    readout: Readout = Field(default_factory=Readout)
    qiskit: QiskitChannels = Field(default_factory=QiskitChannels)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_coherence(self.t1, self.t2)
        if self.z and (self.z.beta or any(q for _, q in self.z.samples or ())):
            raise InputError("z is played on one real channel. Use a shape with no Q part.")
        return self


class Coupling(Model):
    """H = 2 pi zz Z Z / 4: a qubit's frequency differs by `zz` between its neighbour's two states.

    An edge may leave `zz` out. It then has its calibration's `typical_zz`, or else 0.
    `gate` is the two-qubit gate that circuits may use on it, with the first qubit as the control.
    """

    qubits: tuple[str, str]
    zz: Frequency = 0.0
    gate: Literal["cz", "ecr", "cx"] | None = None

    @property
    def has_zz(self) -> bool:
        return "zz" in self.model_fields_set

    @model_serializer(mode="wrap")
    def _write(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A zz of 0 that was given is no missing one, so it is written although it equals the default."""
        values: dict[str, Any] = write(self)
        zz = {"zz": values.get("zz", 0.0)} if self.has_zz else {}
        return {"qubits": values["qubits"], **zz, **({"gate": self.gate} if self.gate else {})}


class Calibration(Document, BenchWiring, DefinedOperators):
    """A device: its qubits, their calibrated pulses, their noise and their wiring.

    A quantity is text with a unit, like "32 ns", or a number in seconds or Hz.

    Args:
        qubits: A table for each qubit's name. `pi` is its pi pulse, with `shape`, `duration` (s) and `amplitude`
            (full scale is 1). Optional: the pulses `half_pi` and `z`; `frequency`, `anharmonicity` and
            `drive_strength` (Hz); `t1` and `t2` (s); `max_amplitude`, `readout`, `qiskit`, and its wiring.
        couplings: For each coupled pair, its two `qubits`, their `zz` (Hz), and the `gate` that circuits use.
        typical_zz: The `zz` (Hz) of the couplings that give none.
        operators: The pulses of MOOS operators that are no single-qubit rotations.
        awg: The settings of the waveform generator on this bench.
        markers: Which marker outputs carry what.
        controller: The reset, trigger, readout chains, slots and phase switches of a real-time controller.
        description: A line for people.
        format: The version of the file's format, 1.

    Example:
        >>> from nudd_hw import Calibration
        >>> pulse = {"shape": "square", "duration": "40 ns", "amplitude": 0.5}
        >>> Calibration(qubits={"q0": {"pi": pulse, "t1": "80 us"}}).qubits["q0"].t1
        8e-05
    """

    description: str = ""
    controller: ControllerSettings = Field(default_factory=ControllerSettings)
    qubits: Annotated[dict[Name, Qubit], Field(min_length=1)]
    typical_zz: Frequency | None = None
    couplings: tuple[Coupling, ...] = ()

    @field_validator("couplings")
    @classmethod
    def _fill_in_zz(cls, couplings: tuple[Coupling, ...], info: ValidationInfo) -> tuple[Coupling, ...]:
        typical = info.data.get("typical_zz")
        if typical is None:
            return couplings
        return tuple(coupling if coupling.has_zz else coupling.replace(zz=typical) for coupling in couplings)

    @model_validator(mode="after")
    def _check_couplings(self) -> Self:
        for coupling in self.couplings:
            for name in coupling.qubits:
                if name not in self.qubits:
                    raise InputError(f"couplings: there is no qubit {name!r}. {nearest(name, self.qubits)}")
            if coupling.qubits[0] == coupling.qubits[1]:
                raise InputError(f"couplings: {coupling.qubits[0]!r} is coupled to itself. Name two qubits.")
        return self

    def to_pandas(self) -> Any:
        """One row for each qubit, in seconds and Hz. `pi_duration` and `pi_shape` describe its pi pulse."""
        return data_frame(
            {"qubit": name, "pi_shape": qubit.pi.shape, "pi_duration": qubit.pi.duration}
            | {key: getattr(qubit, key) for key in ("frequency", "anharmonicity", "t1", "t2")}
            | {"error_0": qubit.readout.error_0, "error_1": qubit.readout.error_1}
            for name, qubit in self.qubits.items()
        )

    def _section(self) -> Section:
        def text(value: float | None, unit: str) -> str | None:
            return None if value is None else format_quantity(value, unit, 4)

        rows = [
            [
                name,
                qubit.pi.shape,
                *(text(time, "s") for time in (qubit.pi.duration, qubit.t1, qubit.t2)),
                text(qubit.frequency, "Hz"),
            ]
            for name, qubit in self.qubits.items()
        ]
        counts = f"Qubits: {len(self.qubits):,}. Couplings: {len(self.couplings):,}. to_toml() has every key."
        header = ("qubit", "pi pulse", "its duration", "T1", "T2", "frequency")
        return Section("Calibration", [*filter(None, [self.description]), counts], header, rows)

    def snapshot(self) -> Self:
        """A checked copy, which a later change to the dictionaries of this calibration does not reach."""
        bench = self.awg.replace(channels=self.awg.channels)
        controller = self.controller.replace(readout=self.controller.readout)
        operators = tuple(defined.replace() for defined in self.operators)
        return self.replace(
            qubits=self.qubits, markers=self.markers, awg=bench, controller=controller, operators=operators
        )

    def qiskit_index(self, name: str, channel: str = "qubit") -> int:
        mapping = self.qubits[name].qiskit
        given = [index for index in (getattr(mapping, channel), mapping.qubit) if index is not None]
        return int(given[0]) if given else list(self.qubits).index(name)


@checked
def load_calibration(source: PathLike | Calibration, folder: PathLike = Path()) -> Calibration:
    """Read and check a calibration.

    Args:
        source: A shipped name, the path of a TOML file, or a Calibration.
        folder: Where a relative path starts.

    Returns:
        The Calibration.

    Example:
        >>> from nudd_hw import load_calibration
        >>> list(load_calibration("two-transmons").qubits)
        ['q0', 'q1']
    """
    if isinstance(source, Calibration):
        return source
    return Calibration.read(locate(source, "calibrations", Path(folder)))
