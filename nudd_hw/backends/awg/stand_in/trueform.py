"""A stand-in for the Keysight 33500B and 33600A."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.stand_in.instrument import (
    ChannelPlayback,
    Instrument,
    PlayedRun,
    last_level,
    need,
    through_dac,
    unpack,
)
from nudd_hw.backends.awg.stand_in.scpi import Argument, between, boolean, one_of, real, whole
from nudd_hw.spec.device.awg_limits import AwgLimits

_BUILT_IN = r"INT:\BUILTIN\EXP_RISE.ARB"
_MODES = ("BURSt", "SWEep", "AM", "FM", "PM", "FSKey", "BPSK", "PWM", "SUM")
_HIGHEST_VOLTS = 5.0
# Sums of voltages that were sent as text may pass a limit by this much.
_SLACK_VOLTS = 1e-9
_PLAYS = one_of("ONCE", "ONCEWAITTRIG", "REPEAT")
_MARKER_MODES = one_of("MAINTAIN", "LOWATSTART", "HIGHATSTART", "HIGHATSTARTGOLOW")


class _TrueformStep(NamedTuple):
    waveform: str
    repeat: int
    waits: bool
    marker_mode: str
    marker_point: int


@dataclass
class _TrueformChannel:
    waveforms: dict[str, Array] = field(default_factory=dict)
    sequences: dict[str, list[_TrueformStep]] = field(default_factory=dict)
    selected: str = _BUILT_IN
    position: int = 0
    sync_high: bool = False


class TrueformStandIn(Instrument):
    """Two attributes choose between what the sources say, where they differ.

    `amplitude_is_of_data`: the amplitude is that of the data's span, as the Operating and Service Guide has it
    (p. 192). If false, it is that of the DAC's whole range.
    `bus_trigger_ends_wait`: a software trigger moves a sequence on, as the manual has it. One lab found that it
    did not on a 33600A.
    """

    vendor = "Agilent Technologies"
    no_error = '+0,"No error"'

    def __init__(self, limits: AwgLimits) -> None:
        super().__init__(limits)
        self.memory = {number: _TrueformChannel() for number in self.channels}
        self.amplitude_is_of_data = True
        self.bus_trigger_ends_wait = not limits.model.startswith("336")
        self._add_settings()
        self._add_levels()
        data, arb = "[SOURce#:]DATA", "[SOURce#:]FUNCtion:ARBitrary"
        self.on(f"{data}:VOLatile:CLEar", lambda n: self.memory.update({self.channel(n): _TrueformChannel()}))
        self.on(f"{data}:VOLatile:FREE?", lambda n: f"{self._free(n):+d}")
        self.on(f"{data}:VOLatile:CATalog?", self._catalogue)
        self.on(f"{data}:ARBitrary:DAC", lambda n, name, *values: self._store(n, name, values, "i2", 32767))
        self.on(f"{data}:ARBitrary", lambda n, name, *values: self._store(n, name, values, "f4", 1))
        self.on(f"{data}:SEQuence", self._define_sequence)
        self.on(f"{data}:ATTRibute:POINts?", lambda n, name: f"{len(self._waveform(n, name)):+d}")
        self.on(f"{data}:ATTRibute:AVERage?", lambda n, name: float(np.mean(self._waveform(n, name))))
        self.on(f"{data}:ATTRibute:PTPeak?", lambda n, name: float(np.ptp(self._waveform(n, name)) / 2))
        self.on(f"{data}:ATTRibute:CFACtor?", self._crest_factor)
        self.on(arb, self._select)
        self.on(f"{arb}?", lambda n: f'"{self._own(n).selected}"')
        self.on(f"{arb}:SYNChronize", lambda n: self._restart(*self.channels))
        self.on("ABORt", lambda: self._restart(*self.channels))
        self.on("*TRG", lambda: self._bus_trigger([n for n in self.channels if self.get("source", n) == "BUS"]))
        self.on("TRIGger#", lambda n: self._bus_trigger([self.channel(n)]))

    def _add_settings(self) -> None:
        limits, arb = self.limits, "[SOURce#:]FUNCtion:ARBitrary"
        shapes = one_of("SINusoid", "SQUare", "TRIangle", "RAMP", "PULSe", "PRBS", "NOISe", "ARB", "DC")
        polarity = one_of("NORMal", "INVerted")
        self.setting("order", "FORMat:BORDer", "NORM", one_of("NORMal", "SWAPped"))
        self.setting("reference", "ROSCillator:SOURce", "INT", one_of("INTernal", "EXTernal"))
        self.setting("sync", "OUTPut:SYNC", 1, boolean)
        self.setting("sync source", "OUTPut:SYNC:SOURce", "CH1", one_of("CH1", "CH2"))
        self.setting("sync mode", "OUTPut#:SYNC:MODE", "NORM", one_of("NORMal", "CARRier", "MARKer"))
        self.setting("sync polarity", "OUTPut#:SYNC:POLarity", "NORM", polarity)
        self.setting("output", "OUTPut#", 0, boolean)
        self.setting("load", "OUTPut#:LOAD", 50.0, lambda text: 9.9e37 if text == "INF" else real(text, 1, 1e4))
        self.setting("polarity", "OUTPut#:POLarity", "NORM", polarity)
        self.setting("function", "[SOURce#:]FUNCtion", "SIN", shapes)
        self.setting("rate", f"{arb}:SRATe", 40e3, between(limits.min_rate, limits.max_rate))
        self.setting("filter", f"{arb}:FILTer", "STEP", one_of("NORMal", "STEP", "OFF"))
        self.setting("advance", f"{arb}:ADVance", "SRAT", one_of("SRATe", "TRIGger"))
        self.setting("gating", "OUTPut#:MODE", "NORM", one_of("NORMal", "GATed"))
        self.setting("continuous", "INITiate#:CONTinuous", 1, boolean)
        self.setting("source", "TRIGger#:SOURce", "IMM", one_of("IMMediate", "EXTernal", "TIMer", "BUS"))
        self.setting("slope", "TRIGger#:SLOPe", "POS", one_of("POSitive", "NEGative"))
        self.setting("delay", "TRIGger#:DELay", 0.0, between(0, 1000))
        if limits.model.startswith("336"):
            self.setting("level", "TRIGger#:LEVel", 3.3, between(0.9, 3.8))
        for mode in _MODES:
            self.setting(mode, f"[SOURce#:]{mode}:STATe", 0, boolean)
        if len(self.channels) > 1:
            self.setting("tracking", "[SOURce#:]TRACk", "OFF", one_of("OFF", "ON", "INVerted"))
            self.setting("coupled", "[SOURce#:]VOLTage:COUPle[:STATe]", 0, boolean)
            self.setting("feed", "[SOURce#:]COMBine:FEED", "NONE", one_of("CH1", "CH2", "NONE"))

    def _add_levels(self) -> None:
        voltage = "[SOURce#:]VOLTage"
        amplitudes = between(self.limits.min_amplitude, self.limits.max_amplitude)
        levels = between(-_HIGHEST_VOLTS, _HIGHEST_VOLTS)
        self.setting("amplitude", voltage, 0.1, amplitudes)
        # On a real 33600A this was accepted, and left the amplitude as it was.
        self.setting("unused amplitude", "[SOURce#:]FUNCtion:ARBitrary:PTPeak", 0.1, amplitudes)
        self.setting("offset", f"{voltage}:OFFSet", 0.0, levels)
        self.setting("unit", f"{voltage}:UNIT", "VPP", one_of("VPP", "VRMS", "DBM"))
        self.setting("limited", f"{voltage}:LIMit:STATe", 0, boolean)
        self.setting("high limit", f"{voltage}:LIMit:HIGH", _HIGHEST_VOLTS, levels)
        self.setting("low limit", f"{voltage}:LIMit:LOW", -_HIGHEST_VOLTS, levels)
        self.on(f"{voltage}:HIGH?", lambda n: self.get("offset", self.channel(n)) + self.get("amplitude", n) / 2)
        self.on(f"{voltage}:LOW?", lambda n: self.get("offset", self.channel(n)) - self.get("amplitude", n) / 2)

    def _check_levels(self, number: int, amplitude: float, offset: float) -> None:
        low, high = offset - amplitude / 2 + _SLACK_VOLTS, offset + amplitude / 2 - _SLACK_VOLTS
        need(max(-low, high) <= _HIGHEST_VOLTS, -221, "Settings conflict; amplitude and offset exceed the output range")
        if self.get("limited", number):
            within = self.get("low limit", number) <= low and high <= self.get("high limit", number)
            need(within, -221, "Settings conflict; level limited by the voltage limits")

    def _anywhere(self, key: str, usual: object) -> bool:
        """Whether a setting that joins the two channels is on, on either."""
        return len(self.channels) > 1 and any(self.get(key, number) != usual for number in self.channels)

    def put(self, key: str, place: tuple[int, ...], value: object) -> None:
        if key in ("rate", "filter"):
            new = {"rate": self.get("rate", *place), "filter": self.get("filter", *place), key: value}
            unfiltered = new["filter"] != "OFF" or new["rate"] <= self.limits.max_rate / 4
            need(unfiltered, -221, "Settings conflict; sample rate too high with the filter off")
        if key == "load" and value != self.get(key, *place):
            need(not self.get("limited", *place), -221, "Settings conflict; cannot change the load with limits enabled")
        if key in ("amplitude", "offset"):
            for number in self.channels if self._anywhere("coupled", 0) else place:
                new = {"amplitude": self.get("amplitude", number), "offset": self.get("offset", number), key: value}
                self._check_levels(number, new["amplitude"], new["offset"])
                super().put(key, (number,), value)
        super().put(key, place, value)

    def _own(self, number: int) -> _TrueformChannel:
        return self.memory[self.channel(number)]

    def _catalogue(self, number: int) -> str:
        own = self._own(number)
        return ",".join(f'"{name}"' for name in (_BUILT_IN, *own.waveforms, *own.sequences))

    def _free(self, number: int) -> int:
        block = self.limits.memory_block
        blocks = sum((len(values) + block - 1) // block for values in self._own(number).waveforms.values())
        return self.limits.memory - blocks * block

    def _waveform(self, number: int, name: Argument) -> Array:
        need(str(name).upper() in self._own(number).waveforms, 785, "Specified arb waveform does not exist")
        return self._own(number).waveforms[str(name).upper()]

    def _crest_factor(self, number: int, name: str) -> float:
        values = self._waveform(number, name)
        return float(np.abs(values).max() * len(values) ** 0.5 / np.linalg.norm(values)) if values.any() else 9.91e37

    def _new_name(self, number: int, name: Argument) -> str:
        own, upper = self._own(number), str(name).upper()
        need(re.fullmatch(r"[A-Z]\w{0,11}", upper, re.ASCII), -224, "Illegal parameter value; bad name")
        need(upper not in own.waveforms and upper not in own.sequences, 786, "Specified arb waveform already exists")
        return upper

    def _store(self, number: int, name: Argument, given: tuple[Argument, ...], kind: str, top: int) -> None:
        if len(given) == 1:
            values = unpack(given[0], (">" if self.get("order") == "NORM" else "<") + kind) / top
        else:
            need(len(given) <= 65536, -223, "Too much data")
            values = np.array([real(text) for text in given]) / top
        need(len(values) >= (32 if self.limits.model.startswith("336") else 8), -222, "Data out of range; too short")
        need((np.abs(values) <= 1).all(), -222, "Data out of range")
        need(len(values) <= self._free(number), 781, "Not enough memory to store new arb waveform")
        self._own(number).waveforms[self._new_name(number, name)] = values

    def _define_sequence(self, number: int, block: Argument) -> None:
        name, *fields = (text.strip('" ') for text in unpack(block, "u1").tobytes().decode("latin-1").split(","))
        need(fields and len(fields) % 5 == 0, -161, "Invalid block data")
        need(len(fields) // 5 <= self.limits.max_steps, -223, "Too much data; too many steps")
        steps = []
        for first in range(0, len(fields), 5):
            waveform, count, play, mode, point = fields[first : first + 5]
            length = len(self._waveform(number, waveform))
            repeat = whole(count, 1, self.limits.max_repeat) if _PLAYS(play) == "REPEAT" else 1
            waits = _PLAYS(play) == "ONCEWAITTRIG"
            steps.append(
                _TrueformStep(waveform.upper(), repeat, waits, _MARKER_MODES(mode), whole(point, 4, length - 3))
            )
        self._own(number).sequences[self._new_name(number, name)] = steps

    def _select(self, number: int, name: Argument) -> None:
        if str(name).upper() not in self._own(number).sequences:
            self._waveform(number, name)
        self._own(number).selected = str(name).upper()
        self._restart(number)

    def _restart(self, *numbers: int) -> None:
        for number in numbers:
            self.memory[number].position = 0
            self._advance(number)

    def trigger_input(self) -> None:
        self._fire([number for number in self.channels if self.get("source", number) == "EXT"])

    def _bus_trigger(self, numbers: list[int]) -> None:
        waiting = [n for n in numbers if self.memory[n].selected in self.memory[n].sequences]
        self._fire([n for n in numbers if self.bus_trigger_ends_wait or n not in waiting])

    def _scale(self, waveforms: list[Array]) -> tuple[float, float]:
        """The value that is played at the offset, and the change from it that is half the amplitude."""
        low, high = min(values.min() for values in waveforms), max(values.max() for values in waveforms)
        if self.amplitude_is_of_data and high > low:
            return (high + low) / 2, (high - low) / 2
        return 0.0, 1.0

    def _advance(self, number: int) -> list[PlayedRun]:
        """Play up to and including the next step that waits; all steps once, if none does."""
        own = self.memory[number]
        if own.selected == _BUILT_IN:
            return []
        steps = own.sequences.get(own.selected) or [_TrueformStep(own.selected, 1, False, "LOWATSTART", 0)]
        offset = 2 * self.get("offset", number) / self.get("amplitude", number)
        sign = -1 if self.get("polarity", number) == "INV" else 1
        marks = (
            self.get("sync") and self.get("sync source") == f"CH{number}" and self.get("sync mode", number) == "MARK"
        )
        middle, half = self._scale([own.waveforms[name] for name in {step.waveform for step in steps}])
        runs = []
        for _ in steps:
            step, own.position = steps[own.position], (own.position + 1) % len(steps)
            samples = sign * through_dac((own.waveforms[step.waveform] - middle) / half, self.limits.bits) + offset
            starts_high = own.sync_high if step.marker_mode == "MAINTAIN" else step.marker_mode.startswith("HIGH")
            sync = np.full(len(samples), starts_high)
            if step.marker_mode == "HIGHATSTARTGOLOW":
                sync[step.marker_point :] = False
            own.sync_high = bool(sync[-1])
            sync ^= self.get("sync polarity", number) == "INV"
            runs.append(PlayedRun(samples, (sync & bool(marks)).astype(np.uint8), step.repeat))
            if step.waits:
                break
        return runs

    def _plays_plainly(self, number: int) -> bool:
        """What modulation, gating or the other channel would make of the data is not simulated: nothing plays."""
        modulated = any(self.get(mode, number) for mode in _MODES)
        joined = self._anywhere("tracking", "OFF") or self._anywhere("feed", "NONE")
        gated = self.get("gating", number) != "NORM"
        return self.get("function", number) == "ARB" and not (modulated or joined or gated)

    def _fire(self, numbers: list[int]) -> None:
        shot = {}
        for n in numbers:
            if (
                self._plays_plainly(n)
                and self.get("continuous", n)
                and (runs := self._advance(n))
                and self.get("output", n)
            ):
                shot[n] = ChannelPlayback(self.get("amplitude", n), self.get("rate", n), runs, last_level(runs))
        if shot:
            self.shots.append(shot)
