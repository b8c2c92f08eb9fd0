"""For the AWG tests: specs on each profile, and a plain dense rendering that shares no code with the product's."""

import io
import math
import re

import numpy as np
from hypothesis import strategies as st
from support import device, make_spec

from nudd_hw import Awg, StandIn
from nudd_hw.backends.awg.stand_in.scpi import read_message
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.spec.device.profile import load_profile

PROFILES = ["tektronix-awg5208", "tektronix-awg70002", "keysight-33522b", "keysight-33622a", "keysight-m8190a"]
FAMILIES = ["tektronix-awg5208", "keysight-33622a", "keysight-m8190a"]


def limited(backend, **limits):
    profile = load_profile(backend)
    return profile.replace(awg=profile.awg.replace(**limits))


def compiled(backend, duration="10 us", *, orders=(2, 2), moos=("X", "Y"), qubit=None, bench=None, **keys):
    """`qubit` goes to every qubit of the calibration, and `bench` to its top."""
    calibration = keys.pop("calibration", None) or {**device(*[20] * len(moos[0]), **(qubit or {})), **(bench or {})}
    return compile_spec(make_spec(moos, orders, duration, calibration=calibration, backend=backend, **keys))


def dense(schedule, lead, length):
    """Samples and marker bits by channel, written from the formulas in the manual."""
    calibration, dt = schedule.calibration, schedule.dt
    samples, markers = {}, {}
    for index, name in enumerate(schedule.qubits):
        qubit = calibration.qubits[name]
        channels = qubit.channels or (2 * index + 1, 2 * index + 2)
        drive = np.zeros(schedule.length, complex)
        for row in schedule.rows_of(index):
            envelope = schedule.waveforms[row["waveform"]].envelope()
            drive[row["start"] : row["start"] + row["length"]] = envelope * np.exp(1j * row["phase"])
        if qubit.conjugate or (qubit.conjugate is None and len(channels) == 1):
            drive = drive.conj()
        at = np.flatnonzero(drive)
        drive[at] *= np.exp(2j * np.pi * qubit.intermediate_frequency * dt * at)
        mixer = qubit.mixer
        parts = drive.real + drive.imag * math.tan(mixer.skew), mixer.gain * drive.imag / math.cos(mixer.skew)
        for channel, part, offset in zip(channels, parts, (mixer.offset_i, mixer.offset_q), strict=False):
            own = calibration.awg.channels.get(channel)
            first = lead + round((qubit.delay + (own.delay if own else 0)) / dt)
            samples[channel] = np.full(length, offset / ((calibration.awg.amplitude or 0.5) / 2))
            at = np.flatnonzero(np.abs(part) > 1e-12)  # sin(pi) is no pulse, and may lie past the end.
            samples[channel][first + at] += part[at]
    for marker in calibration.markers.values():
        active = np.zeros(length, bool)
        for start, end in _active_ticks(marker, schedule):
            shift = lead + round(marker.delay / dt)
            assert 0 < start + shift <= end + shift < length
            active[start + shift : end + shift] = True
        samples.setdefault(marker.channel, np.zeros(length))
        markers[marker.channel] = markers.get(marker.channel, 0) + (active ^ marker.invert) * 2 ** (marker.marker - 1)
    return samples, {channel: markers.get(channel, np.zeros(length, int)) for channel in samples}


def _active_ticks(marker, schedule):
    def ticks(time):
        return math.ceil(round(time / schedule.dt, 6))

    before, after = ticks(marker.before), ticks(marker.after)
    reading = ticks(max(schedule.calibration.qubits[name].readout.duration for name in schedule.qubits))
    end = schedule.length + after
    if marker.kind == "blanking":
        return [(pulse.start - before, pulse.start + pulse.length + after) for pulse in schedule.pulses]
    if marker.kind == "trigger":
        return [(-before, -before + ticks(marker.duration or 100e-9))]
    if marker.kind == "laser":
        return [(-before - ticks(marker.duration), -before), (end, end + reading)]
    return [(end, end + (ticks(marker.duration) if marker.duration else reading))]


def send(stand_in, message):
    """What another script would do to the instrument. Gives the replies, without the last line feed."""
    return stand_in.instrument.answer(read_message(io.BytesIO(message.encode("latin-1") + b"\n"))).decode()[:-1]


def left_behind(backend, message):
    """A stand-in on which an earlier script has sent this message, with no error."""
    stand_in = StandIn(backend)
    send(stand_in, message)
    assert stand_in.instrument.errors == []
    return stand_in


def trigger(awg, stand_in):
    """In software, but for the 33600A, whose waiting sequence ignores that."""
    if stand_in.instrument.limits.model.startswith("336"):
        stand_in.trigger()
    else:
        awg.trigger()


def upload_and_play(stand_in, schedules):
    """The playlist, and what an edge on the trigger input plays."""
    with Awg(stand_in.resource) as awg:
        playlist = awg.upload(schedules)
        awg.arm()
        stand_in.trigger()
    return playlist, stand_in.shots[-1]


def refused_by_the_instrument(error):
    """Whether drawn pulses or markers are of a kind that a Trueform or an M8190A cannot play."""
    return bool(re.search(r"markers\.m\d .* the (33\d+[AB]|M8190A) needs|the 33\d+[AB] cannot play less", str(error)))


def written_out(trace):
    runs = [*trace.runs, trace.held]
    return tuple(np.concatenate([np.tile(run[part], run.repeat) for run in runs]) for part in (0, 1))


def assert_played(shot, program):
    """A stand-in's output equals the dense rendering to one DAC step, and the markers exactly."""
    played = {channel: written_out(trace) for channel, trace in shot.items()}
    samples, markers = dense(program.schedule, program.lead, len(next(iter(played.values()))[0]))
    assert sorted(played) == sorted(samples)
    limits = program.schedule.profile.awg
    bench = program.schedule.calibration.awg
    for channel, (values, bits) in played.items():
        values = values * shot[channel].amplitude / (bench.amplitude or 0.5)  # A Trueform is set to the data's span.
        own = [m.marker for m in program.schedule.calibration.markers.values() if m.channel == channel]
        resolution = limits.bits - (max(own, default=0) if limits.driver == "tektronix" else 0)
        assert np.abs(values - samples[channel]).max() <= 2 / 2**resolution
        assert np.array_equal(bits, markers[channel])


def unpacked(playlist, program):
    """A program's steps written out: samples and markers, each as channels x samples."""
    parts = []
    for step in program.steps:
        samples, markers = playlist.segments.get(step.segment) or (np.zeros((len(playlist.channels), step.idle)), None)
        parts.append(np.tile([samples, 0 * samples if markers is None else markers], step.repeat))
    return np.concatenate(parts, axis=2)


@st.composite
def sweeps(draw, backend, modulated):
    """Arguments for `compiled`. Times are drawn in ticks, at the scale of the instrument's segments."""
    profile = load_profile(backend)
    limits, tick = profile.awg, profile.tick
    scale = max(limits.min_segment, limits.linear_playtime // 4)
    pair = limits.channels > 2 and draw(st.booleans())
    moos = draw(st.sampled_from([("XI", "YX"), ("IZ", "XY")] if pair else [("X",), ("X", "Y"), ("Z", "X")]))
    orders = [draw(st.integers(1, 3)) for _ in moos]
    width = draw(st.one_of(st.integers(4, 60), st.integers(4, 3 * limits.min_segment)))
    cycles = draw(st.integers(1, 2))
    durations = st.integers(0, 40 * scale).map(lambda extra: (100 * width * cycles + extra) * tick)

    def time(low, high):
        return draw(st.one_of(st.just(0), st.integers(low, high))) * tick

    qubits = {}
    for index in range(len(moos[0])):
        shape = draw(st.sampled_from([{"shape": "square"}, {"shape": "cosine"}, {"shape": "drag", "beta": tick / 2}]))
        qubit = {"pi": {**shape, "duration": width * tick, "amplitude": draw(st.floats(0.05, 0.7))}}
        qubit |= {"delay": time(-scale, scale), "readout": {"duration": draw(st.integers(5, 5 * scale)) * tick}}
        qubit["channels"] = [2 * index + 1, 2 * index + 2]
        if modulated:
            qubit["intermediate_frequency"] = draw(st.sampled_from([0.04, -0.125, 0.0371234, -0.31])) / tick
            qubit["conjugate"] = draw(st.sampled_from([None, True, False]))
        if modulated and draw(st.integers(0, 3)) == 3:
            qubit["channels"] = [2 * index + 2]
        elif draw(st.booleans()):
            qubit["mixer"] = {"gain": 0.93, "skew": 0.05, "offset_q": draw(st.sampled_from([0, 0.004]))}
        qubits[f"q{index}"] = qubit
    sockets = [(channel, k + 1) for channel in (1, 2) for k in range(len(limits.marker_bits))]
    markers = {}
    most = 1 if limits.driver == "trueform" else 3
    for channel, number in draw(st.lists(st.sampled_from(sockets), max_size=most, unique=True)):
        kind = draw(st.sampled_from(["blanking", "trigger", "laser", "readout"]))
        marker = {"kind": kind, "channel": channel, "marker": number, "delay": time(-99, 99)}
        marker |= {} if kind == "readout" else {"before": time(1, 2 * scale)}
        marker |= {} if kind == "trigger" else {"after": time(1, 2 * scale)}
        marker |= {} if kind == "blanking" else {"duration": draw(st.integers(4, 9 * scale)) * tick}
        markers[f"m{len(markers)}"] = {**marker, "invert": draw(st.booleans())}
    return {
        "duration": draw(st.lists(durations, min_size=1, max_size=2, unique=True)),
        "orders": orders,
        "moos": moos,
        "cycles": cycles,
        "calibration": {"qubits": qubits, "markers": markers, "awg": {"channels": {2: {"delay": time(-9, 9)}}}},
        **draw(st.sampled_from([{}, {"experiment": {"states": ["+x"]}}, {"experiment": {"states": ["-z", "+y"]}}])),
    }
