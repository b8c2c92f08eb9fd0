"""Plays the files of `export` through each maker's own software, and compares that with the schedules.

Nothing here uses our lowering or our dry run. Each schedule's tick 0 is read off a trigger marker.
"""

import json
import math
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from nudd_hw import Spec, compile_spec, export
from nudd_hw.schedule.plays import schedule_plays

ZURICH = ["zurich-hdawg", "zurich-shfsg", "zurich-shfqc"]
BACKENDS = [
    pytest.param("qblox-qcm", marks=pytest.mark.qblox),
    *(pytest.param(name, marks=pytest.mark.zurich) for name in ZURICH),
    pytest.param("pulse-streamer", marks=pytest.mark.pulse_streamer),
]
DRAG = {"shape": "drag", "duration": "40 ns", "amplitude": 0.5, "sigma": "10 ns", "beta": "-2 ns"}
SQUARE = {"shape": "square", "duration": "40 ns", "amplitude": 0.5}
SCOPE = {"kind": "trigger", "channel": 1, "duration": "40 ns"}
QDD = {"moos": ["X", "Y"], "orders": [2, 2], "duration": "4 us"}


def bench(pi=DRAG, *, markers=None, controller=None, qubits=None, **keys):
    """A calibration with a trigger marker. `keys` go to the qubit q0."""
    return {
        "qubits": {"q0": {"pi": pi, **keys}, **(qubits or {})},
        "markers": {"scope": SCOPE, **(markers or {})},
        "controller": {"reset_time": "1 us", **(controller or {})},
    }


def sweep(backend, calibration=None, sequence=QDD, *, states=None, **options):
    experiment = states and {"states": states}
    options = {"signs": "plus", **options}
    calibration = calibration or bench()
    if backend == "zurich-hdawg":  # Its markers need outputs with no drive.
        moved = {name: {**marker, "channel": marker["channel"] + 4} for name, marker in calibration["markers"].items()}
        calibration = {**calibration, "markers": moved}
    return compile_spec(
        Spec(backend=backend, calibration=calibration, sequence=sequence, experiment=experiment, compile=options)
    )


def with_gaps(backend, calibration, gaps, phases=(0.0, math.pi / 2, math.pi, 3 * math.pi / 2)):
    """One schedule of pi pulses with these idle ticks between them."""
    (base,) = sweep(backend, calibration, {"family": "cpmg", "order": 2, "duration": "100 us"})
    table = np.repeat(base.table[:1], len(gaps) + 1)
    table["start"] = np.append(0, np.cumsum(np.array(gaps) + table["length"][0]))
    table["phase"] = np.resize(phases, len(table))
    end = int(table["start"][-1] + table["length"][-1])
    return [replace(base, table=table, window=(0, end), length=end)]


def one_sample_late(schedules):
    """The same, but for the last pulse of the last schedule."""
    table = schedules[-1].table.copy()
    table["start"][-1] += 1
    return [*schedules[:-1], replace(schedules[-1], table=table)]


@dataclass
class Recording:
    """`analog` is by qubit and axis, in our sign and scale. A converter's sample lasts `hold` ticks."""

    tolerance: float
    has_carrier: bool = True
    hold: int = 1
    analog: dict = field(default_factory=dict)
    digital: dict = field(default_factory=dict)
    details: dict = field(default_factory=dict)

    def edges(self, name):
        return np.flatnonzero(np.diff(self.digital[name], prepend=False, append=False))

    @property
    def origins(self):
        return self.edges("scope")[::2]


def record(schedules, folder, shots=None):
    export(schedules, folder, shots=shots)
    player = {"qblox": _play_qblox, "zurich": _play_zurich, "pulse-streamer": _play_streamer}
    return player[schedules[0].profile.kind](schedules, folder, shots)


def assert_plays(recording, schedules, shots=1):
    """Each pulse is on its sample, with its envelope and its phase, and nothing else is played."""
    assert len(recording.origins) == len(schedules) * shots
    for (name, axis), played in recording.analog.items():
        if axis == "readout":
            continue
        qubit, wanted, spans = schedules[0].calibration.qubits[name], np.zeros(len(played), complex), []
        for origin, schedule in zip(recording.origins, schedules * shots, strict=True):
            for play in schedule_plays(schedule):
                if (schedule.qubits[play.qubit], play.axis) == (name, axis):
                    start = origin + play.start + (round(qubit.delay / schedule.dt) if axis == "xy" else 0)
                    spans.append(slice(start, start + len(play.samples)))
                    wanted[spans[-1]] = _on_the_line(play, qubit, schedule, recording)
        error = played - wanted
        assert max(np.abs(error.real).max(), np.abs(error.imag).max()) <= recording.tolerance, (name, axis)
        for span in spans:
            assert abs(np.angle(np.vdot(wanted[span], played[span]))) < 1e-3
    lines = {(s.qubits[play.qubit], play.axis) for s in schedules for play in schedule_plays(s)}
    assert lines <= set(recording.analog)


def _on_the_line(play, qubit, schedule, recording):
    if play.axis == "z":
        return _held(play.samples.real, recording.hold)
    single = len(qubit.channels or ()) == 1 and schedule.profile.kind != "zurich"
    samples = play.samples.conj() if (single if qubit.conjugate is None else qubit.conjugate) else play.samples
    times = _held(play.start + np.arange(len(samples)), recording.hold) * schedule.dt
    carrier = np.exp(2j * np.pi * qubit.intermediate_frequency * times) if recording.has_carrier else 1
    samples = _held(samples, recording.hold) * carrier
    return samples.real if single else samples


def _held(values, hold):
    return np.repeat(values.reshape(-1, hold).mean(axis=1), hold)


def _play_qblox(schedules, folder, shots):
    import q1simulator
    from qblox_instruments import Cluster, ClusterType

    parts = json.loads((folder / "sequencers.json").read_text())["sequencers"]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        kinds = sorted({part["module_type"] for part in parts})
        dummy = Cluster("assembler", dummy_cfg={k + 1: ClusterType[f"CLUSTER_{kind}"] for k, kind in enumerate(kinds)})
        try:
            for part in parts:
                sequencer = dummy.modules[kinds.index(part["module_type"])].sequencers[part["sequencer"]]
                sequencer.sequence(json.loads((folder / part["file"]).read_text()))
                for name, value in part["settings"].items():
                    sequencer.parameters[name].set(value)
        finally:
            dummy.close()
    slots = {place: k + 1 for k, place in enumerate(sorted({(part["module_type"], part["module"]) for part in parts}))}
    cluster = q1simulator.Cluster("simulator", {slot: place[0] for place, slot in slots.items()})
    cluster.config("max_render_time", 10**7)
    players = [cluster.modules[slots[p["module_type"], p["module"]] - 1].sequencers[p["sequencer"]] for p in parts]
    for part, sequencer in zip(parts, players, strict=True):
        sequencer.sequence(str(folder / part["file"]))
        for name, value in part["settings"].items():
            sequencer.parameters[name].set(value)
        sequencer.arm_sequencer()
    cluster.start_sequencer()
    # The simulator truncates three times, by up to one step of 16 bits each.
    recording = Recording(tolerance=3 * 2**-15 * math.sqrt(2))
    for part, sequencer in zip(parts, players, strict=True):
        status = sequencer.get_sequencer_status(timeout=1)
        assert (status.state.name, status.err_flags) == ("STOPPED", [])
        stem, name = part["file"].removesuffix(".json").split("-", 1)
        output = sequencer.get_output()
        if stem == "marker":
            marker = schedules[0].calibration.markers[name]
            levels = np.zeros(output[f"M{(marker.channel - 1) % 4 + 1}"].t_max, bool)
            levels[:] = marker.invert
            for tick, level in output[f"M{(marker.channel - 1) % 4 + 1}"].points[2:-1:2]:
                levels[tick:] = level
            recording.digital[name] = levels
            continue
        volts = output["I"].data + (1j * output["Q"].data if "Q" in output else 0)
        full_scale = {"qblox": 2.5 / math.sqrt(2), "z": 2.5, "readout": 0.5 / math.sqrt(2)}[stem]
        recording.analog[name, "xy" if stem == "qblox" else stem] = volts / full_scale
        if stem == "readout":
            recording.details[name] = sequencer.rt_renderer.get_acquisition_list()[0]
    cluster.close()
    return recording


def _play_zurich(schedules, folder, shots):
    from laboneq.serializers import load

    return simulate_zurich(schedules, load(folder / "laboneq-experiment.json"), load(folder / "laboneq-setup.json"))


def simulate_zurich(schedules, experiment, setup):
    from laboneq.simple import OutputSimulator, Session

    compiled = Session(setup, configure_logging=False).compile(experiment)
    assert all(source["elf"] for source in compiled.scheduled_experiment.artifacts.src)
    simulator = OutputSimulator(compiled)
    recording = Recording(tolerance=2**-15, has_carrier=False, details={"compiled": compiled})
    for group_name, group in setup.logical_signal_groups.items():
        for name, signal in group.logical_signals.items():
            output = simulator.get_snippet(signal.physical_channel, 0, 0.01, get_marker=True)
            assert abs(output.time[0]) < 1e-12
            if group_name == "markers":
                recording.digital[name] = output.marker == 1
            elif name == "acquire":
                recording.details[group_name] = np.flatnonzero(output.wave)
            elif name == "measure":
                recording.analog[group_name, "readout"] = output.wave
            else:
                # LabOne Q's drives are the conjugates of ours.
                recording.analog[group_name, "z" if name == "flux" else "xy"] = output.wave.conj()
    return recording


def _play_streamer(schedules, folder, shots):
    from pulsestreamer import Sequence

    steps = json.loads((folder / "pulse-streamer.json").read_text())
    sequence = Sequence()
    for channel in range(8):
        sequence.setDigital(channel, [(step[0], int(channel in step[1])) for step in steps])
    for channel in range(2):
        sequence.setAnalog(channel, [(step[0], step[2 + channel]) for step in steps])
    return expand_steps(schedules, sequence.getData() * (shots or 1))


def expand_steps(schedules, steps):
    """From the client's merged steps: nanoseconds, a mask, and two analog codes."""
    durations, masks, *codes = np.array(steps, dtype=np.int64).T
    masks, volts = np.repeat(masks, durations), np.repeat(np.array(codes) / 0x7FFF, durations, axis=1)
    assert len(masks) % 8 == 0
    assert not (np.flatnonzero(np.diff(volts, prepend=0).any(axis=0)) % 8).any()
    calibration = schedules[0].calibration
    recording = Recording(tolerance=2 / 2**14, hold=8, details={"masks": masks, "volts": volts})
    recording.digital = {name: masks >> marker.channel & 1 == 1 for name, marker in calibration.markers.items()}
    for name in () if calibration.controller.phase_switches else schedules[0].qubits:
        qubit = calibration.qubits[name]
        parts = [volts[channel - 1] for channel in qubit.channels or (1, 2)]
        recording.analog[name, "xy"] = parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
        if qubit.z_channel:
            recording.analog[name, "z"] = volts[qubit.z_channel - 1]
    return recording
