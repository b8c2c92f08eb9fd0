"""A spec: the sequence, how to compile it, the experiment around it, and the noise to emulate."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, field_validator

from nudd_hw.errors import InputError, located
from nudd_hw.files import PathLike, write_file
from nudd_hw.kinds import checked
from nudd_hw.spec.device.calibration import Calibration, load_calibration
from nudd_hw.spec.device.profile import Profile, load_profile
from nudd_hw.spec.document import Document
from nudd_hw.spec.editor_schema import or_a_path
from nudd_hw.spec.emulate_options import EmulateOptions as EmulateOptions
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.noise_file import name_in_saved_spec, noise_by_name
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.schema import Count, Flag, Model
from nudd_hw.spec.sequence import Sequence

# Both are (|0...0> + |1...1>) / sqrt(2): bell on two qubits, and ghz on two or more.
ENTANGLED_STATES = ("bell", "ghz")


def _state_label(value: object) -> str:
    """One state for all qubits, or one for each: "+x", "+x,-z", "+x-z" or ["+x", "-z"]. Or an entangled one."""
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    text = text.replace("−", "-").lower()
    if text.strip() in ENTANGLED_STATES:
        return text.strip()
    if not re.fullmatch(r"[ ,]*([+-][xyz][ ,]*)+", text):
        raise InputError(
            'not a state. Use +x, -x, +y, -y, +z or -z, or one for each qubit, like "+x,+z", or bell or ghz.'
        )
    return ",".join(re.findall(r"[+-][xyz]", text))


State = Annotated[str, BeforeValidator(_state_label), WithJsonSchema({"type": ["string", "array"]})]


class Experiment(Model):
    """Prepare each state, decouple, undo the preparation, measure. No `shots`: exact probabilities.

    With `alternating`, each point is played a second time with its last pulse negated, so that it should read 1.
    """

    states: Annotated[tuple[State, ...], Field(min_length=1, max_length=1296)] = ("+x", "+y", "+z")
    shots: Annotated[Count, Field(le=10**12)] | None = None
    alternating: Flag = False

    @field_validator("states")
    @classmethod
    def _check_distinct(cls, states: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(states)) < len(states):
            raise InputError("a state is listed twice. List each once.")
        return states


_NAME_OR_TABLE = Discriminator(lambda value: "<table>" if isinstance(value, Mapping | Model) else "<name>")
_PATH_AS_TEXT = BeforeValidator(lambda value: os.path.abspath(value) if isinstance(value, os.PathLike) else value)
_Named = Annotated[str, _PATH_AS_TEXT, Tag("<name>")]
_NoiseOrItsFile = Annotated[Noise, BeforeValidator(noise_by_name)]


class Spec(Document):
    """What to play, on which device, and under what noise. Each table is a dictionary with the keys of a TOML spec.

    A quantity is text with a unit, like "20 us", or a number in seconds or Hz. A spec cannot be changed: `replace`
    gives a checked copy, and `save` writes it.

    Args:
        sequence: `family` ("nudd" by default); `moos` and `orders` for NUDD, `times` and `phases` for "custom", or
            the family's `order`; `cycles`; `closing_pulse`; `qubits`, `stagger` and `colours`; and one of `duration`,
            `min_interval` and `spacing`. Those three, `order` and `cycles` can be swept: give a list, or `start` and
            `stop` with `points` or `step`.
        calibration: A shipped name, a path relative to the spec's file, or a Calibration.
        backend: A shipped name, a path relative to the spec's file, or a Profile.
        compile: The passes `z`, `signs`, `placement` and `pulse`, and what they design against: `band` (Hz),
            `transverse_noise`, `flip_error` and `detuning` (Hz).
        experiment: The `states` to prepare and measure, the `shots` of each, and `alternating`. Without it the
            sequence is bare.
        emulate: How a dry run is made: `model`, `engine`, `accuracy`, `effort`, `realizations`, `seed`, `method`,
            `local_series` and `digits`.
        noise: What a dry run adds to the calibration's noise, or replaces: `detuning` (Hz), `flip_error`, `spectra`,
            `bath`, `hamiltonian`, `t1` and `t2` (s), `readout_error`, `couplings`, `from_calibration` and
            `decay_from_calibration`.
            Or a noise file: its path relative to the spec's file, or a NoiseModel.
        format: The version of the file's format, 1.

    Example:
        >>> from nudd_hw import Spec
        >>> spec = Spec(calibration="transmon", sequence={"moos": ["X", "Y"], "orders": [2, 2], "duration": "20 us"})
        >>> spec.sequence.label
        'QDD(2,2) X in Y'
    """

    calibration: Annotated[_Named | Annotated[Calibration, Tag("<table>")], _NAME_OR_TABLE] | None = None
    backend: Annotated[_Named | Annotated[Profile, Tag("<table>")], _NAME_OR_TABLE] = "emulator"
    sequence: Sequence
    compile: CompileOptions = Field(default_factory=CompileOptions)
    experiment: Experiment | None = None
    emulate: EmulateOptions = Field(default_factory=EmulateOptions)
    noise: _NoiseOrItsFile = Field(default_factory=Noise, json_schema_extra=or_a_path)

    @checked
    def save(self, path: PathLike) -> None:
        """Write it as a TOML file. Noise that came from a file, and still equals it, is saved as that file's name."""
        name = name_in_saved_spec(self.noise, path)
        write_file(path, self.to_toml() if name is None else self._toml_with(noise=name))

    def load_calibration(self) -> Calibration:
        if self.calibration is None:
            raise InputError(f'{self.place}: calibration is missing. Add a path, or a shipped name like "transmon".')
        return load_calibration(self.calibration, self.folder)

    def coupled_pairs(self) -> list[tuple[str, str]]:
        """The coupling graph: the calibration's couplings, and any that `[noise]` adds."""
        return [coupling.qubits for coupling in (*self.load_calibration().couplings, *(self.noise.couplings or ()))]

    def resolved(self) -> Self:
        """The same spec with its sequence spelt out: the names of "all" qubits, their colours, and udd as NUDD."""
        sequence = self.sequence
        if sequence.needs_chip:
            available, pairs = self.load_calibration().qubits, self.coupled_pairs()
            with located(self.place):
                sequence = sequence.on_chip(available, pairs)
        sequence = sequence.in_full()
        return self if sequence is self.sequence else self.replace(sequence=sequence)

    def load_profile(self) -> Profile:
        return load_profile(self.backend, self.folder)


@checked
def load_spec(
    source: PathLike | Spec,
    *,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
) -> Spec:
    """Read and check a spec.

    Args:
        source: The path of a TOML file, or a Spec.
        calibration: A shipped name, a path or a Calibration, in place of the spec's own.
        backend: A shipped name, a path or a Profile, in place of the spec's own.

    Returns:
        The Spec.

    Example:
        >>> from nudd_hw import Spec, load_spec
        >>> Spec(sequence={"family": "xy8", "duration": "20 us"}).save("xy8.toml")
        >>> load_spec("xy8.toml", calibration="transmon").sequence.durations()
        [2e-05]
    """
    spec = source if isinstance(source, Spec) else Spec.read(source)
    if calibration is not None:
        spec = spec.replace(calibration=load_calibration(calibration))
    if backend is not None:
        spec = spec.replace(backend=load_profile(backend))
    return spec
