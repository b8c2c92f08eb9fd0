"""The kinds of backend that a profile can name. A new one is a module in `backends/` and one line in this table."""

from dataclasses import dataclass
from functools import partial

from nudd_hw.extras import Requirement


@dataclass(frozen=True)
class BackendKind:
    """What the rest of the package needs to know of a backend without loading it.

    Attributes:
        title: What messages call the backend's own files.
        module: The module in `nudd_hw.backends` that writes them. Its `files(schedules)` gives their contents by
            name. If it has a `check_playable(schedules)`, that refuses what cannot be played and returns warnings.
        needs: What must be installed for the files. `check_playable` works without it.
        files_are_optional: Without what they need, the files are left out and not refused.
        plays_gates: It plays the device's own gates, and no waveform of ours.
        counts_device_dt: Its tick is the dt of a Qiskit device.
        wires_z_lines: A qubit has a Z line only if its calibration has a Z pulse, as each line takes an output.
        is_controller: It is a real-time controller, which counts shots itself. Both functions of its module also take
            `shots`, and `files` returns its warnings too. The module also has `play_back(schedules, shots)` and
            `run(schedules, shots, controller, timeout)`.
        limits_table: The table of the profile that holds the instrument's limits.
    """

    title: str
    module: str
    needs: Requirement | None = None
    files_are_optional: bool = False
    plays_gates: bool = False
    counts_device_dt: bool = False
    wires_z_lines: bool = False
    is_controller: bool = False
    limits_table: str | None = None


_controller = partial(BackendKind, is_controller=True, wires_z_lines=True)

BACKEND_KINDS = {
    "emulator": BackendKind("A Qiskit pulse schedule", "qiskit.pulse", needs="pulse", files_are_optional=True),
    "qiskit-pulse": BackendKind("A Qiskit pulse schedule", "qiskit.pulse", needs="pulse", counts_device_dt=True),
    "circuit": BackendKind("A Qiskit circuit", "qiskit.circuit", "qiskit", plays_gates=True, counts_device_dt=True),
    "openpulse": BackendKind("An OpenPulse program", "openpulse"),
    "awg": BackendKind("An AWG's playlist", "awg.export", wires_z_lines=True, limits_table="awg"),
    "qblox": _controller("A Q1ASM program", "controllers.qblox.backend"),
    "zurich": _controller("A LabOne Q experiment", "controllers.zurich.backend", "zurich", limits_table="zurich"),
    "pulse-streamer": _controller("A Pulse Streamer's steps", "controllers.pulse_streamer.backend"),
}
