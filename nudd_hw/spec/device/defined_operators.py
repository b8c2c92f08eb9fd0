"""The keys of a calibration that define the pulses of MOOS operators."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, WithJsonSchema, model_validator

from nudd_hw.errors import InputError, brief, listing, nearest
from nudd_hw.spec.device.sampled_pulses import with_samples_as_pairs
from nudd_hw.spec.editor_schema import with_file_key
from nudd_hw.spec.operators import Operator
from nudd_hw.spec.schema import Angle, Duration, Frequency, Model, Number, Time


class DefinedPulse(Model):
    """A pulse that is played as it stands, on a qubit's drive line or on its z line.

    Its carrier is `detuning` above the qubit's frequency, and has the phase `phase` at the schedule's tick 0.
    """

    model_config = ConfigDict(json_schema_extra=with_file_key)

    shape: Literal["square", "gaussian", "drag", "cosine", "samples"]
    duration: Duration
    amplitude: Annotated[Number, Field(ge=-1, le=1)]
    line: Literal["xy", "z"] = "xy"
    phase: Angle = 0.0
    detuning: Frequency = 0.0
    sigma: Duration | None = None
    beta: Time | None = None
    samples: Annotated[tuple[tuple[Number, Number], ...], WithJsonSchema({"type": "array"})] = ()

    @model_validator(mode="before")
    @classmethod
    def _read_samples(cls, values: Any, info: ValidationInfo) -> Any:
        return with_samples_as_pairs(values, info)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.shape == "samples") != bool(self.samples) or (self.shape == "drag") != (self.beta is not None):
            raise InputError("give `samples` or `file` for the shape samples, `beta` for drag, and neither otherwise.")
        if self.sigma and (self.shape not in ("gaussian", "drag") or not 1e-3 <= self.sigma / self.duration <= 100):
            raise InputError("sigma is for gaussian and drag, and comparable to the duration. Correct or remove it.")
        if self.line == "z" and (self.phase or self.detuning or self.beta or any(q for _, q in self.samples)):
            raise InputError("the z line is one real channel. Give it no phase, detuning or Q part.")
        return self


OperatorStep = Annotated[dict[str, DefinedPulse], Field(min_length=1)]


class DefinedOperator(Model):
    """The pulses that carry out `operator` on `qubits`. Each step gives pulses that play together, by qubit."""

    operator: Operator
    qubits: Annotated[tuple[str, ...], Field(min_length=1, max_length=8)]
    steps: Annotated[tuple[OperatorStep, ...], Field(min_length=1, max_length=256)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.qubits)
        if len(set(self.qubits)) < count or (count > 1 and self.operator.dimension != 2**count):
            raise InputError(
                f"{brief(str(self.operator))} acts on {self.operator.dimension} levels, which "
                f"qubits = [{listing(self.qubits)}] do not have. Name each of its qubits once."
            )
        for number, step in enumerate(self.steps):
            for name in step:
                if name not in self.qubits:
                    raise InputError(f"steps[{number}]: {brief(name)} is not in qubits. {nearest(name, self.qubits)}")
            if len({pulse.duration for pulse in step.values()}) > 1:
                raise InputError(f"steps[{number}]: its pulses play together. Give them the same duration.")
        return self


class DefinedOperators(Model):
    """Keys at the top of a calibration."""

    operators: Annotated[tuple[DefinedOperator, ...], Field(max_length=256)] = ()

    @model_validator(mode="after")
    def _check_qubits(self) -> Self:
        known = getattr(self, "qubits", ())
        for number, definition in enumerate(self.operators):
            for name in definition.qubits:
                if name not in known:
                    raise InputError(f"operators[{number}]: there is no qubit {brief(name)}. {nearest(name, known)}")
        return self
