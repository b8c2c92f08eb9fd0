"""A calibration and a profile from a Qiskit backend or Target."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nudd_hw.backends.qiskit.pulse_defaults import calibrated_shape
from nudd_hw.backends.qiskit.target import (
    as_backend_v2,
    as_target,
    coupled_pairs,
    entangling_gates,
    gate_ticks,
    grid,
    properties,
    qubit_numbers,
)
from nudd_hw.errors import InputError, listing
from nudd_hw.extras import require_qiskit
from nudd_hw.files import PathLike, as_path, write_files
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.outputs import check_outputs
from nudd_hw.report import Section, section_html
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.units import seconds

# Where there is no x gate, the first of these gives the length of a pi pulse.
_PI_GATES = ("x", "rx", "r", "prx", "u", "u3")
_NOMINAL_AMPLITUDE = 0.2
_NOMINAL_AMPLITUDE_LIMIT = 0.9  # Leaves room below full scale for the Q part of a DRAG pulse.
_NOMINAL_TICK = 1e-9  # Seconds, for dry runs of a device that states no dt.
# A readout that is wrong half of the time says nothing, and a calibration takes only errors below that.
_USELESS_READOUT, _WORST_READOUT = 0.5, 0.499
_IMPORTED = "Imported from"
_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_FILES = ("calibration.toml", "backend.toml")

_Notes = dict[str, list[int]]  # The qubits to which each warning applies.


@dataclass(frozen=True, repr=False)
class Device:
    """What import_device found. The device's qubit k is `qk` in the calibration."""

    name: str
    calibration: Calibration
    profile: Profile
    warnings: tuple[str, ...] = ()

    @checked
    def save(self, folder: PathLike, *, force: bool = False) -> list[Path]:
        """Write `calibration.toml` and `backend.toml`. Without `force`, only an earlier import is replaced."""
        paths = checked_device_files(folder, force)
        notes = "".join(f"# {warning}\n" for warning in self.warnings)
        write_files(dict(zip(paths, (notes + self.calibration.to_toml(), self.profile.to_toml()), strict=True)))
        return paths

    def describe(self) -> str:
        couplings = self.calibration.couplings
        return (
            f"{self.name} has {len(self.calibration.qubits)} qubits and {len(couplings)} couplings, "
            f"{sum(coupling.has_zz for coupling in couplings)} of them with a ZZ. Its dt is "
            f"{seconds(self.profile.tick)}, and pulses start on multiples of {self.profile.alignment}."
        )

    def overview(self) -> tuple[list[str], list[list[str | None]]]:
        """A header, and a row of texts for each qubit."""
        rows = [
            [name, *(seconds(time) if time else None for time in times), f"{error:.1%}"]
            for name, *times, error in self._values()
        ]
        return ["qubit", "pi pulse", "T1", "T2", "readout error"], rows

    def to_pandas(self) -> Any:
        """A data frame with a row for each qubit. Times are in seconds."""
        columns = ("qubit", "pi", "t1", "t2", "readout_error")
        return data_frame(dict(zip(columns, values, strict=True)) for values in self._values())

    def _values(self) -> list[tuple[Any, ...]]:
        return [
            (name, qubit.pi.duration, qubit.t1, qubit.t2, (qubit.readout.error_0 + qubit.readout.error_1) / 2)
            for name, qubit in self.calibration.qubits.items()
        ]

    def _repr_html_(self) -> str:
        return section_html(Section("Device", [self.describe(), *self.warnings], *self.overview()))

    def __repr__(self) -> str:
        return f"<Device {self.name}, {len(self.calibration.qubits)} qubits, {len(self.warnings)} warnings>"


def checked_device_files(folder: PathLike, force: bool) -> list[Path]:
    paths = [as_path(folder, "folder") / name for name in _FILES]
    check_outputs(paths, force=force, kind="imported device")
    return paths


@checked
def import_device(device: Any, qubits: Iterable[int] | None = None, *, typical_zz: float | str | None = None) -> Device:
    """The clock, gate lengths, T1, T2, readout and couplings of a backend or a Target, for all or some of its qubits.

    A Qiskit 1 backend with pulse defaults also gives its pulse shapes. Any other gets nominal ones.

    Args:
        device: A Qiskit backend or Target.
        qubits: The numbers of the only qubits to import.
        typical_zz: The ZZ of the couplings for which the device gives none, in Hz or like "50 kHz".

    Returns:
        A Device with `name`, `calibration`, `profile` and `warnings`. The device's qubit k is `qk` in the calibration.
        `save(folder)` writes the calibration and the profile as TOML files.

    Example:
        >>> import nudd_hw
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> device = nudd_hw.import_device(GenericBackendV2(3, seed=1), qubits=[0, 2])
        >>> list(device.calibration.qubits)
        ['q0', 'q2']
    """
    require_qiskit("Importing a device")
    backend = as_backend_v2(device)
    target, name = as_target(backend, needs_clock=False), device_name(backend)
    if not (has_clock := bool(target.dt)):
        target = deepcopy(target)
        target.dt = _NOMINAL_TICK
    numbers = range(target.num_qubits) if qubits is None else qubit_numbers(qubits, "qubits", target)
    measured = _measured_properties(device)
    notes: _Notes = defaultdict(list)
    if not has_clock:
        notes["there is no dt, so the profile is for dry runs on a 1 ns tick, and not for circuits."] = list(numbers)
    found = {f"q{k}": values for k in numbers if (values := _qubit(target, k, measured, notes))}
    if not found or (qubits is not None and len(found) < len(set(numbers))):
        missing = listing(k for k in numbers if f"q{k}" not in found) or "any qubit"
        raise InputError(f"{name} gives no duration for a pi pulse on {missing}. Use other qubits, or another device.")
    profile = _profile(target, found.values(), name, has_clock)
    updated = getattr(measured, "last_update_date", None)
    description = f"{_IMPORTED} {name}" + (f", as calibrated on {str(updated)[:10]}." if updated else ".")
    warnings = tuple(f"{_named(which, len(numbers))}: {text}" for text, which in notes.items())
    couplings = [entry for entry in _couplings(target, measured) if set(entry["qubits"]) <= found.keys()]
    if typical_zz is None and (unknown := sum("zz" not in entry for entry in couplings)):
        warnings += (
            f"{unknown} of {len(couplings)} couplings: the device gives no ZZ, so dry runs take it as 0. Give one "
            'value for them, like --typical-zz "50 kHz" (typical_zz in Python).',
        )
    calibration = Calibration(description=description, qubits=found, typical_zz=typical_zz, couplings=couplings)
    return Device(name, calibration, profile, warnings)


def _couplings(target: Any, measured: Any) -> list[dict[str, Any]]:
    """Each coupled pair once, in the direction of its gate."""
    pairs, gates = coupled_pairs(target), entangling_gates(target)
    stated, couplings = _stated_zz(pairs, measured), []
    for low, high in pairs:
        pair = (high, low) if (high, low) in gates and (low, high) not in gates else (low, high)
        values = {"qubits": [f"q{k}" for k in pair], "zz": stated.get((low, high)), "gate": gates.get(pair)}
        couplings.append({key: value for key, value in values.items() if value})
    return couplings


def _stated_zz(pairs: list[tuple[int, int]], measured: Any) -> dict[tuple[int, int], float]:
    """In Hz. IBM names the ZZ of qubits 10 and 11 zz_1011, and gives 0 for one that it has not measured."""
    hertz = {
        entry.name: value * _HERTZ[entry.unit]
        for entry in getattr(measured, "general", None) or ()
        if entry.name.startswith("zz_") and entry.unit in _HERTZ and (value := _usable(entry.value))
    }
    names = {(low, high): {f"zz_{low}{high}", f"zz_{high}{low}"} & hertz.keys() for low, high in pairs}
    uses = Counter(name for own in names.values() for name in own)
    # A name like zz_112 could stand for two pairs, and then says nothing about either.
    return {pair: hertz[name] for pair, own in names.items() for name in sorted(own) if uses[name] == 1}


def _named(qubits: list[int], imported: int) -> str:
    return "all qubits" if len(qubits) == imported > 1 else listing(f"q{k}" for k in qubits)


def _profile(target: Any, qubits: Iterable[dict[str, Any]], name: str, has_clock: bool) -> Profile:
    lengths = []
    for qubit in qubits:
        lengths += [round(qubit[pulse]["duration"] / target.dt) for pulse in ("pi", "half_pi") if pulse in qubit]
    return Profile(
        description=f"{_IMPORTED} {name}.",
        kind="circuit" if has_clock else "emulator",
        dt=target.dt,
        alignment=grid(target),
        # A gate is legal as the device has it, even where the limits for users' pulses would forbid it.
        granularity=math.gcd(target.granularity or 1, *lengths),
        min_length=min(target.min_length or 1, *lengths),
        acquire_alignment=target.acquire_alignment or 1,
    )


def device_name(device: Any) -> str:
    name = getattr(device, "name", None) or "the target"
    return str(name() if callable(name) else name)


def _measured_properties(backend: Any) -> Any:
    """IBM's BackendProperties, which hold more than a Target does."""
    return backend.properties() if callable(getattr(backend, "properties", None)) else None


def _usable(value: Any) -> float | None:
    return float(value) if value and math.isfinite(value) else None


def _qubit(target: Any, qubit: int, measured: Any, notes: _Notes) -> dict[str, Any] | None:
    gate = next((name for name in _PI_GATES if gate_ticks(target, name, (qubit,))), None)
    if gate is None:
        notes["left out, as there is no duration for a pi pulse."].append(qubit)
        return None
    if gate != "x":
        notes[f"there is no x gate, so pi lasts as long as {gate}, and circuits cannot be made."].append(qubit)
    if (properties(target, gate, (qubit,)).error or 0) >= 1:
        notes[f"{gate} is marked as out of order."].append(qubit)
    try:
        extra = {key: value for key, (value, _) in measured.qubit_property(qubit).items()}
    except Exception:  # No properties, none for this qubit, or another vendor's: the target's values remain.
        extra = {}
    own = target.qubit_properties[qubit] if qubit < len(target.qubit_properties or ()) else None
    t1, t2, frequency = (_usable(max(getattr(own, key, None) or 0, 0)) for key in ("t1", "t2", "frequency"))
    if t1 and t2 and t2 > 2 * t1:
        notes["t2 was measured above 2 t1, which cannot be, and is lowered to that."].append(qubit)
        t2 = 2 * t1
    anharmonicity = _usable(extra.get("anharmonicity"))
    values = {
        "frequency": frequency,
        "anharmonicity": anharmonicity,
        "t1": t1,
        "t2": t2,
        **_pulses(target, qubit, gate, anharmonicity, notes),
        "readout": _readout(target, qubit, extra, notes),
        "qiskit": {"qubit": qubit},
    }
    return {key: value for key, value in values.items() if value}


def _pulses(target: Any, qubit: int, gate: str, anharmonicity: float | None, notes: _Notes) -> dict[str, Any]:
    ticks, half_ticks = gate_ticks(target, gate, (qubit,)) or 0, gate_ticks(target, "sx", (qubit,))
    pi = calibrated_shape(target, gate, qubit) if gate == "x" else None
    half_pi = calibrated_shape(target, "sx", qubit) if pi else None
    if pi is None:
        notes["pulse shapes and amplitudes are nominal: right for circuits and dry runs, not for an AWG."].append(qubit)
        pi = _nominal_shape(ticks * target.dt, _NOMINAL_AMPLITUDE, anharmonicity)
    if half_pi is None and half_ticks and half_ticks != ticks:
        amplitude = min(pi["amplitude"] * ticks / half_ticks / 2, _NOMINAL_AMPLITUDE_LIMIT)
        half_pi = _nominal_shape(half_ticks * target.dt, amplitude, anharmonicity)
    return {"pi": pi, "half_pi": half_pi}


def _nominal_shape(duration: float, amplitude: float, anharmonicity: float | None) -> dict[str, Any]:
    """A transmon's usual pulse: beta = 1 / (2 alpha) cancels the phase error from the third level."""
    shape = {"shape": "gaussian", "duration": float(f"{duration:.15g}"), "amplitude": amplitude}
    return {**shape, "shape": "drag", "beta": 1 / (2 * math.tau * anharmonicity)} if anharmonicity else shape


def _readout(target: Any, qubit: int, extra: dict[str, Any], notes: _Notes) -> dict[str, float]:
    measure = properties(target, "measure", (qubit,))
    mean = getattr(measure, "error", None) or 0.0
    errors = {"error_0": extra.get("prob_meas1_prep0", mean), "error_1": extra.get("prob_meas0_prep1", mean)}
    if not all(0 <= error < _USELESS_READOUT for error in errors.values()):
        notes["a readout error is 50% or more, and is entered as 49.9%. Avoid these qubits."].append(qubit)
        errors = {key: error if 0 <= error < _USELESS_READOUT else _WORST_READOUT for key, error in errors.items()}
    duration = _usable(getattr(measure, "duration", None))
    return {**errors, "duration": duration} if duration else errors
