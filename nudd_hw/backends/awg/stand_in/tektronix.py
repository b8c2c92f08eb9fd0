"""A stand-in for the Tektronix AWG5200 and AWG70000."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.stand_in.instrument import (
    ChannelPlayback,
    Instrument,
    PlayedRun,
    level,
    need,
    through_dac,
    unpack,
)
from nudd_hw.backends.awg.stand_in.scpi import Argument, Command, ScpiError, as_block, between, boolean, one_of, whole
from nudd_hw.spec.device.awg_limits import AwgLimits

_TRIGGER = one_of("ATRigger", "BTRigger")


@dataclass
class _TektronixStep:
    tracks: dict[int, str] = field(default_factory=dict)
    repeat: int = 1
    wait: str = "OFF"
    goto: str = "NEXT"


class TektronixStandIn(Instrument):
    vendor = "TEKTRONIX"

    def __init__(self, limits: AwgLimits) -> None:
        super().__init__(limits)
        self._is_5200 = limits.model.startswith("AWG52")
        self.options = ["SEQ"] if self._is_5200 else ["03"]
        self.waveforms: dict[str, dict[str, Array]] = {}
        self.sequences: dict[str, tuple[int, list[_TektronixStep]]] = {}
        self._assigned: dict[int, tuple[str, int]] = {}
        self._used = 0
        self._waiting_at: int | None = None
        self._add_settings()
        self._add_waveform_list()
        self._add_sequence_list()
        self.on("SOURce#:CASSet:SEQuence", self._assign)
        self.on("SOURce#:CASSet?", lambda n: '"{},{}"'.format(*self._assigned[n]) if n in self._assigned else '""')
        self.on("AWGControl:RUN[:IMMediate]", self._run)
        self.on("AWGControl:STOP[:IMMediate]", self._stop)
        self.on("AWGControl:RSTate?", lambda: int(self._waiting_at is not None))
        self.on("TRIGger[:IMMediate]", lambda source="ATR": self._fire(_TRIGGER(source)))

    def as_reported(self, error: ScpiError, command: Command) -> ScpiError:
        """These quote the command at fault, with a line break inside the quotes."""
        header = command.header.replace('"', '""')
        return ScpiError(error.code, f"{error.text}; {header}\r\n")

    def _add_settings(self) -> None:
        limits, voltage = self.limits, "VOLTage[:LEVel][:IMMediate]"
        paths = ("DCHB", "ACDirect", "ACAMplified", "DCHV") if self._is_5200 else ("DIRect", "AC", "DCAmplified")
        fewest_bits = limits.bits - len(limits.marker_bits)
        self.setting("mode", "INSTrument:MODE", "AWG", one_of("AWG", "FGEN"))
        self.setting("clock", "CLOCk:SOURce", "INT", one_of("INTernal", "EFIXed", "EVARiable", "EXTernal"))
        self.setting("jitter", "CLOCk:JITTer", 1, boolean)
        self.setting("rate", "CLOCk:SRATe", limits.max_rate, between(limits.min_rate, limits.max_rate))
        self.setting("all off", "OUTPut:OFF", 0, boolean)
        self.setting("output", "OUTPut#[:STATe]", 0, boolean)
        self.setting("path", "OUTPut#:PATH", limits.path, one_of(*paths))
        self.setting("waiting", "OUTPut#:WVALue[:ANALog][:STATe]", "ZERO", one_of("FIRSt", "ZERO"))
        self.setting("waiting marker", "OUTPut#:WVALue:MARKer#", "LOW", one_of("FIRSt", "LOW", "HIGH"))
        self.setting("bits", "[SOURce#:]DAC:RESolution", limits.bits, lambda t: whole(t, fewest_bits, limits.bits))
        amplitudes = between(limits.min_amplitude, limits.max_amplitude)
        self.setting("amplitude", f"[SOURce#:]{voltage}[:AMPLitude]", limits.min_amplitude, amplitudes)
        self.setting("offset", f"[SOURce#:]{voltage}:OFFSet", 0.0, between(-2, 2))
        for edge, default in (("HIGH", 1.0), ("LOW", 0.0)):
            levels = between(-0.5, 1.75) if self._is_5200 else between(-1.4, 1.4)
            self.setting(edge, f"[SOURce#:]MARKer#:{voltage}:{edge}", default, levels)
        self._add_trigger_setting("LEVel", 1.4, between(-5, 5))
        self._add_trigger_setting("SLOPe", "POS", one_of("POSitive", "NEGative"))

    def _add_trigger_setting(self, node: str, default: object, read: Callable[[Argument], object]) -> None:
        """These name their input in an argument, and not in the header."""
        values: dict[str, object] = {}
        self.on(f"TRIGger:{node}", lambda value, source="ATR": values.update({_TRIGGER(source): read(value)}))
        self.on(f"TRIGger:{node}?", lambda source="ATR": values.get(_TRIGGER(source), default))

    def _add_waveform_list(self) -> None:
        self.on("WLISt:LIST?", lambda: '"' + ",".join(self.waveforms) + '"')
        self.on("WLISt:WAVeform:LMINimum?", lambda: self.limits.min_segment)
        self.on("WLISt:WAVeform:LMAXimum?", lambda: self.limits.memory)
        self.on("WLISt:WAVeform:GRANularity?", lambda: self.limits.segment_granularity)
        self.on("WLISt:WAVeform:NEW", self._new_waveform)
        self.on("WLISt:WAVeform:DELete", self._delete_waveform)
        self.on("WLISt:WAVeform:LENGth?", lambda name: len(self._waveform(name)["<f4"]))
        for node, kind in (("DATA", "<f4"), ("MARKer:DATA", "u1")):
            self.on(f"WLISt:WAVeform:{node}", lambda name, first, *rest, k=kind: self._store(k, name, first, *rest))
            self.on(f"WLISt:WAVeform:{node}?", lambda name, *at, k=kind: as_block(self._part(k, name, at).tobytes()))

    def _add_sequence_list(self) -> None:
        step = "SLISt:SEQuence:STEP#"
        self.on("SLISt:SIZE?", lambda: len(self.sequences))
        self.on("SLISt:NAME?", lambda k: f'"{list(self.sequences)[whole(k, 1, len(self.sequences)) - 1]}"')
        self.on("SLISt:SEQuence:STEP:MAX?", lambda: self.limits.max_steps)
        self.on("SLISt:SEQuence:STEP:RCOunt:MAX?", lambda: self.limits.max_repeat)
        self.on("SLISt:SEQuence:TRACk:MAX?", lambda: 8)
        self.on("SLISt:SEQuence:NEW", self._new_sequence)
        self.on("SLISt:SEQuence:DELete", self._delete_sequence)
        self.on("SLISt:SEQuence:LENGth?", lambda name: len(self._sequence(name)[1]))
        self.on(f"{step}:TASSet#:WAVeform", self._set_track)
        self.on(f"{step}:TASSet#?", lambda k, track, name: f'"{self._step(k, name).tracks.get(track, "")}"')
        self.on(f"{step}:RCOunt?", lambda k, name: "ONCE" if (count := self._step(k, name).repeat) == 1 else count)
        self.on(f"{step}:WINPut?", lambda k, name: self._step(k, name).wait)
        self.on(f"{step}:GOTO?", lambda k, name: self._step(k, name).goto)
        readers = {
            "RCOunt": ("repeat", lambda t: 1 if t == "ONCE" else whole(t, 1, self.limits.max_repeat)),
            "WINPut": ("wait", one_of("ATRigger", "BTRigger", "ITRigger", "OFF")),
            "GOTO": ("goto", one_of("FIRSt", "NEXT", "END")),
        }
        for node, (key, read) in readers.items():
            self.on(f"{step}:{node}", lambda k, name, t, *, key=key, r=read: setattr(self._step(k, name), key, r(t)))

    def _waveform(self, name: str) -> dict[str, Array]:
        need(name in self.waveforms, -224, "Illegal parameter value; waveform not found")
        return self.waveforms[name]

    def _new_waveform(self, name: str, size: str) -> None:
        length = whole(size, 1)
        need(name not in self.waveforms, -293, "Referenced name already exists")
        room = len(self.waveforms) < self.limits.max_waveforms
        need(room and self._used + length <= self.limits.memory * self.limits.channels, -225, "Out of memory")
        self.waveforms[name] = {kind: np.zeros(length, kind) for kind in ("<f4", "u1")}
        self._used += length

    def _delete_waveform(self, name: str) -> None:
        for doomed in list(self.waveforms) if name == "ALL" else [name]:
            self._used -= len(self._waveform(doomed)["u1"])
            del self.waveforms[doomed]
        self._stop()

    def _part(self, kind: str, name: str, place: tuple[Argument, ...]) -> Array:
        values = self._waveform(name)[kind]
        start = whole(place[0], 0, len(values)) if place else 0
        available = len(values) - start
        count = whole(place[1], 1, available) if len(place) > 1 else available
        return values[start : start + count]

    def _store(self, kind: str, name: str, *arguments: Argument) -> None:
        part, values = self._part(kind, name, arguments[:-1]), unpack(arguments[-1], kind)
        need(len(values) == len(part) or (len(arguments) < 3 and len(values) < len(part)), -161, "Invalid block data")
        need(kind == "u1" or (np.abs(values) <= 1).all(), -222, "Data out of range")
        part[: len(values)] = values

    def _sequence(self, name: str) -> tuple[int, list[_TektronixStep]]:
        need(name in self.sequences, -224, "Illegal parameter value; sequence not found")
        return self.sequences[name]

    def _step(self, number: int, name: str) -> _TektronixStep:
        steps = self._sequence(name)[1]
        need(1 <= number <= len(steps), -114, "Header suffix out of range")
        return steps[number - 1]

    def _new_sequence(self, name: str, steps: str, tracks: str = "1") -> None:
        need({"SEQ", "03"} & set(self.options), -241, "Hardware missing; no sequencing option")
        need(name not in self.sequences, -293, "Referenced name already exists")
        self.sequences[name] = (
            whole(tracks, 1, 8),
            [_TektronixStep() for _ in range(whole(steps, 1, self.limits.max_steps))],
        )

    def _delete_sequence(self, name: str) -> None:
        for doomed in list(self.sequences) if name == "ALL" else [name]:
            self._sequence(doomed)
            del self.sequences[doomed]
        self._assigned = {n: asset for n, asset in self._assigned.items() if asset[0] in self.sequences}
        self._stop()

    def _set_track(self, number: int, track: int, name: str, waveform: str) -> None:
        need(1 <= track <= self._sequence(name)[0], -114, "Header suffix out of range")
        self._waveform(waveform)
        self._step(number, name).tracks[track] = waveform

    def _assign(self, channel: int, name: str, track: str) -> None:
        tracks, steps = self._sequence(name)
        chosen = whole(track, 1, tracks)
        for step in steps:
            need(len(step.tracks) == tracks, -221, "Settings conflict; a step has an empty track")
            length, *others = {len(self._waveform(waveform)["u1"]) for waveform in step.tracks.values()}
            need(not others, -221, "Settings conflict; the tracks of a step differ in length")
            need(length >= self.limits.min_segment, -221, "Settings conflict; waveform too short")
            need(length % self.limits.segment_granularity == 0, -221, "Settings conflict; waveform granularity")
        used = sum(len(self.waveforms[waveform]["u1"]) for waveform in {step.tracks[chosen] for step in steps})
        need(used <= self.limits.memory, -225, "Out of memory")
        self._assigned[self.channel(channel)] = name, chosen

    def _stop(self) -> None:
        self._waiting_at = None

    def _run(self) -> None:
        need(self._assigned, -221, "Settings conflict; no asset is assigned")
        self._waiting_at = 0
        self._fire("OFF")

    def trigger_input(self) -> None:
        self._fire("ATR")

    def _fire(self, source: str) -> None:
        """Play on to the next step that waits. A sequence that never waits is recorded once."""
        if self._waiting_at is None:
            return
        live = {n: self._assigned[n] for n in self.outputs_on if n in self._assigned and not self.get("all off")}
        name = next(iter((live or self._assigned).values()))[0]
        steps = self.sequences[name][1]
        played: list[_TektronixStep] = []
        at: int | None = self._waiting_at
        if steps[self._waiting_at].wait != source:
            return
        while at is not None and (not played or (steps[at].wait == "OFF" and len(played) < len(steps))):
            played.append(steps[at])
            at = {"FIRS": 0, "NEXT": at + 1 if at + 1 < len(steps) else None}.get(steps[at].goto)
        self._waiting_at = at
        following = None if at is None else steps[at]
        self.shots.append(
            {n: self._trace(n, track, played, following) for n, (own, track) in live.items() if own == name}
        )

    def _trace(
        self, channel: int, track: int, steps: list[_TektronixStep], following: _TektronixStep | None
    ) -> ChannelPlayback:
        bits = self.get("bits", channel)
        marker_count = self.limits.bits - bits
        # Marker 1 is the top bit on the AWG5200, and the one below it on the AWG70000.
        positions = ([7, 6, 5, 4] if self._is_5200 else [6, 7])[:marker_count]
        offset = 2 * self.get("offset", channel) / self.get("amplitude", channel)
        decoded = {}
        for name in {step.tracks[track] for step in [*steps, following or steps[0]]}:
            waveform = self._waveform(name)
            markers = np.zeros(len(waveform["u1"]), np.uint8)
            for number, position in enumerate(positions):
                markers[(waveform["u1"] & (1 << position)) != 0] += 1 << number
            decoded[name] = through_dac(waveform["<f4"], bits) + offset, markers
        held = level(offset)
        if following:
            samples, markers = decoded[following.tracks[track]]
            rules = [self.get("waiting marker", channel, number + 1) for number in range(marker_count)]
            high = [
                {"FIRS": int(markers[0]) & (1 << k), "HIGH": 1 << k, "LOW": 0}[rule] for k, rule in enumerate(rules)
            ]
            held = level(samples[0] if self.get("waiting", channel) == "FIRS" else offset, sum(high))
        runs = [PlayedRun(*decoded[step.tracks[track]], step.repeat) for step in steps]
        # With jitter reduction, the instrument takes a rate nearby.
        rate = float(f"{self.get('rate'):.3g}") if self.get("jitter") else self.get("rate")
        return ChannelPlayback(self.get("amplitude", channel), rate, runs, held)
