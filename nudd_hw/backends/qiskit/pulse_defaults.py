"""The calibrated pulse behind a gate of a Qiskit 1 backend."""

from typing import Any

from nudd_hw.backends.qiskit.pulse import without_deprecations
from nudd_hw.backends.qiskit.target import gate_ticks, properties
from nudd_hw.errors import InputError
from nudd_hw.spec.device.calibration import PulseShape


def calibrated_shape(target: Any, gate: str, qubit: int) -> dict[str, Any] | None:
    """The keys of a PulseShape, if the gate is one pulse along X on the qubit's drive channel."""
    with without_deprecations():
        schedule = getattr(properties(target, gate, (qubit,)), "calibration", None)
        if schedule is None or schedule.is_parameterized() or len(schedule.instructions) != 1:
            return None
        ((start, play),) = schedule.instructions
        is_drive = hasattr(play, "pulse") and play.channel.name == f"d{qubit}"
        if not is_drive or start or play.duration != gate_ticks(target, gate, (qubit,)):
            return None
        shape = {"duration": play.duration * target.dt, **_keys(play.pulse, target.dt)}
    try:
        PulseShape(**shape)
    except InputError:
        return None
    return shape


def _keys(pulse: Any, dt: float) -> dict[str, Any]:
    kind, values = getattr(pulse, "pulse_type", ""), pulse.parameters
    amplitude = complex(values.get("amp", 0))
    if kind in ("Gaussian", "Drag") and not values.get("angle") and amplitude.imag == 0 < amplitude.real:
        beta = {"beta": float(values["beta"]) * dt} if kind == "Drag" else {}
        return {"shape": kind.lower(), "amplitude": amplitude.real, "sigma": float(values["sigma"]) * dt, **beta}
    # Samples keep what the named shapes lack, such as the small angle that aligns sx with x. Qiskit's Q is our -Y.
    samples = (pulse.get_waveform() if kind else pulse).samples
    return {"shape": "samples", "amplitude": 1.0, "samples": [(s.real, -s.imag) for s in samples.tolist()]}
