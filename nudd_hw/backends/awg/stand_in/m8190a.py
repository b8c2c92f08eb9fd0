"""A stand-in for the Keysight M8190A."""

from dataclasses import dataclass, field

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.stand_in.instrument import (
    ChannelPlayback,
    Instrument,
    PlayedRun,
    last_level,
    level,
    need,
    unpack,
)
from nudd_hw.backends.awg.stand_in.m8190a_marker import combine_close_marks
from nudd_hw.backends.awg.stand_in.scpi import Argument, ScpiError, between, boolean, one_of, whole
from nudd_hw.spec.device.awg_limits import AwgLimits

# For each mode: the DAC's bits, the samples in a vector, and the top rate.
_MODES = {"WSP": (12, 64, 12e9), "WPR": (14, 48, 8e9)}
# For each mode, in samples: the shortest gap in the sample marker, and how far a loop can move its end.
_MARKER_LIMITS = {"WSP": (128, 48), "WPR": (96, 40)}
# Bits of a table entry's control word. Four bits from _ADVANCEMENT hold its mode, of which 0 goes on at once.
_IDLE, _SEQUENCE_END, _SEQUENCE_START, _MARKERS_ON, _ADVANCEMENT = 31, 30, 28, 24, 16
# In vectors, from the User's Guide.
_SHORTEST_SEGMENT, _SHORTEST_IDLE, _LONGEST_IDLE, _LINEAR_PLAYTIME = 5, 10, 2**25, 257


@dataclass
class _StoredSegment:
    address: int
    words: Array
    name: str = ""


@dataclass
class _M8190AChannel:
    segments: dict[int, _StoredSegment] = field(default_factory=dict)
    table: dict[int, list[int]] = field(default_factory=dict)
    top: int = 0  # A deleted segment leaves a hole.
    reserved_steps: int = 0
    running: bool = False
    started: list[list[int]] = field(default_factory=list)
    paused_at: int | None = None


def _bit(word: int, position: int) -> bool:
    return bool((word >> position) & 1)


class M8190AStandIn(Instrument):
    vendor = "Keysight Technologies"

    def __init__(self, limits: AwgLimits) -> None:
        super().__init__(limits)
        self.options = [f"00{limits.channels}", "12G", "14B", "SEQ"]
        self.memory = {number: _M8190AChannel() for number in self.channels}
        self._good_rate = 7.2e9
        self._add_settings()
        self.on("TRACe#:DEFine", self._define)
        self.on("TRACe#:DATA", self._store)
        self.on("TRACe#:DATA?", lambda n, key, at, count: ",".join(map(str, self._part(n, key, at, count).tolist())))
        self.on("TRACe#:NAME", lambda n, key, name: setattr(self._segment(n, key), "name", name))
        self.on("TRACe#:NAME?", lambda n, key: f'"{self._segment(n, key).name}"')
        self.on("TRACe#:CATalog?", self._catalogue)
        self.on("TRACe#:FREE?", lambda n: "{0},{1},{0}".format(self.limits.memory - self._own(n).top, self._own(n).top))
        self.on("TRACe#:DELete", self._delete)
        self.on("TRACe#:DELete:ALL", self._delete_all)
        self.on("STABle#:RESet", lambda n: self._stopped(n).table.clear())
        self.on("STABle#:DATA", self._store_table)
        self.on("STABle#:DATA?", self._read_table)
        self.on("SEQuence#:DELete:ALL", lambda n: self._stopped(n).table.clear())
        self.on("SEQuence#:DEFine:NEW?", self._reserve)
        self.on("SEQuence#:CATalog?", lambda n: f"0,{self._own(n).reserved_steps}")
        self.on("INITiate:IMMediate#", self._start)
        self.on("ABORt#", self._abort)
        self.on("STATus:OPERation:RUN:CONDition?", lambda: sum(c.running << (n - 1) for n, c in self.memory.items()))
        self.on("TRIGger:BEGin#[:IMMediate]", lambda n: self._fire(self._coupled(n), begin=True))
        self.on("TRIGger:ADVance#[:IMMediate]", lambda n: self._fire(self._coupled(n), advance=True))

    def _add_settings(self) -> None:
        limits, sources = self.limits, one_of("INTernal", "EXTernal")
        self.setting("coupled", "INSTrument:COUPle:STATe", 0, boolean)
        self.setting("order", "FORMat:BORDer", "SWAP", one_of("NORMal", "SWAPped"))
        self.setting("rate", "FREQuency:RASTer", self._good_rate, between(limits.min_rate, limits.max_rate))
        self.setting("clock", "FREQuency:RASTer:SOURce#", "INT", sources)
        self.setting("reference", "ROSCillator:SOURce", "AXI", one_of("INTernal", "EXTernal", "AXI"))
        self.setting("reference rate", "ROSCillator:FREQuency", 1e8, between(1e6, 2e8))
        self.setting("carrier", "CARRier#:FREQuency", 1e9, between(0, 12e9))
        self.setting("width", "TRACe#:DWIDth", "WPR", one_of("WSPeed", "WPRecision"))
        self.setting("segment", "TRACe#:SELect", 1, lambda text: whole(text, 1))
        self.setting("mode", "FUNCtion#:MODE", "ARB", one_of("ARBitrary", "STSequence"))
        self.setting("output", "OUTPut#[:NORMal]", 0, boolean)
        self.setting("complement", "OUTPut#:COMPlement", 0, boolean)
        self.setting("route", "OUTPut#:ROUTe", "DAC", one_of("DAC", "DC", "AC"))
        for syntax in ("VOLTage#[:AMPLitude]", "DAC#:VOLTage:AMPLitude"):
            self.setting("amplitude", syntax, 0.7, between(limits.min_amplitude, limits.max_amplitude))
        self.setting("offset", "VOLTage#:OFFSet", 0.0, between(-0.02, 0.02))
        for edge, default in (("HIGH", 0.5), ("LOW", 0.0)):
            self.setting(edge, f"MARKer#:SAMPle:VOLTage:{edge}", default, between(-0.5, 1.75))
        self.setting("first", "STABle#:SEQuence:SELect", 0, whole)
        self.setting("dynamic", "STABle#:DYNamic", 0, boolean)
        self.setting("continuous", "INITiate:CONTinuous#", 1, boolean)
        self.setting("arming", "INITiate:CONTinuous#:ENABle", "SELF", one_of("SELF", "ARMed"))
        self.setting("gated", "INITiate:GATE#", 0, boolean)
        self.setting("level", "ARM:TRIGger:LEVel", 1.0, between(-5, 5))
        self.setting("slope", "ARM:TRIGger:SLOPe", "POS", one_of("POSitive", "NEGative", "EITHer"))
        self.setting("trigger source", "ARM:TRIGger:SOURce", "EXT", sources)
        self.setting("advance source", "TRIGger:SOURce:ADVance", "EVEN", one_of("TRIGger", "EVENt", "INTernal"))

    def put(self, key: str, place: tuple[int, ...], value: object) -> None:
        if key == "width" and value != self.get(key, *place):
            self._delete_all(*place)
        if key == "reference" and value == "EXT":
            locks = self.get("reference rate") == self.reference_input
            need(locks, -221, "Settings conflict; no external reference at the set frequency")
        super().put(key, place, value)

    def end_message(self) -> None:
        if any(self.get("rate") > self._mode(n)[2] for n in self.channels):
            self.queue(ScpiError(-222, "Data out of range; sample rate too high for the bit mode"))
            self.put("rate", (), min(self._good_rate, 8e9))
        self._good_rate = self.get("rate")

    def _mode(self, number: int) -> tuple[int, int, float]:
        return _MODES[self.get("width", number)]

    def _own(self, number: int) -> _M8190AChannel:
        return self.memory[self.channel(number)]

    def _stopped(self, number: int) -> _M8190AChannel:
        need(not self._own(number).running, -221, "Settings conflict; the channel is running")
        return self._own(number)

    def _coupled(self, number: int) -> list[int]:
        return list(self.channels) if self.get("coupled") else [self.channel(number)]

    def _unpack(self, block: Argument, kind: str) -> Array:
        return unpack(block, ("<" if self.get("order") == "SWAP" else ">") + kind)

    def _segment(self, number: int, key: Argument | int) -> _StoredSegment:
        need((found := whole(str(key))) in self._own(number).segments, -222, "Data out of range; no such segment")
        return self._own(number).segments[found]

    def _catalogue(self, number: int) -> str:
        return ",".join(f"{key},{len(s.words)}" for key, s in sorted(self._own(number).segments.items())) or "0,0"

    def _define(self, number: int, key: str, size: str) -> None:
        own, vector, length = self._stopped(number), self._mode(number)[1], whole(size)
        need(whole(key, 1, self.limits.max_waveforms) not in own.segments, -221, "Settings conflict; segment exists")
        need(length >= _SHORTEST_SEGMENT * vector and length % vector == 0, -222, "Data out of range; segment length")
        need(own.top + length <= self.limits.memory, -225, "Out of memory")
        own.segments[whole(key)] = _StoredSegment(own.top, np.zeros(length, np.int16))
        own.top += length

    def _delete(self, number: int, key: str) -> None:
        self._segment(number, key)
        del self._stopped(number).segments[whole(key)]

    def _delete_all(self, number: int) -> None:
        self._stopped(number).segments.clear()
        self._own(number).top = 0

    def _part(self, number: int, key: str, offset: str, count: str) -> Array:
        words, vector = self._segment(number, key).words, self._mode(number)[1]
        start, length = whole(offset), whole(count, 1)
        need(start % vector == length % vector == 0 and start + length <= len(words), -222, "Data out of range")
        return words[start : start + length]

    def _store(self, number: int, key: str, offset: str, block: Argument) -> None:
        words = self._unpack(block, "i2")
        self._part(number, key, offset, str(len(words)))[:] = words

    def _reserve(self, number: int, steps: str) -> int:
        self._own(number).reserved_steps = whole(steps, 1, self.limits.max_steps)
        return 0

    def _store_table(self, number: int, index: str, *given: Argument) -> None:
        need("SEQ" in self.options, -241, "Hardware missing; no sequencing option")
        words = self._unpack(given[0], "u4").tolist() if len(given) == 1 else [whole(t, 0, 2**32 - 1) for t in given]
        need(words and len(words) % 6 == 0, -109, "Missing parameter")
        first = whole(index, 0, self.limits.max_steps - len(words) // 6)
        self._stopped(number).table.update({first + k // 6: words[k : k + 6] for k in range(0, len(words), 6)})

    def _read_table(self, number: int, index: str, count: str) -> str:
        """As signed numbers, which is what the instrument gives."""
        first, entries = whole(index), range(whole(count, 6, 6 * self.limits.max_steps) // 6)
        words = (word for k in entries for word in self._own(number).table.get(first + k, [0] * 6))
        return ",".join(str(word - 2**32 if word >= 2**31 else word) for word in words)

    def _entries(self, number: int) -> list[list[int]]:
        if self.get("mode", number) == "ARB":
            return [[1 << _MARKERS_ON, 1, 1, self.get("segment", number), 0, 2**32 - 1]]
        table, first = self._own(number).table, self.get("first", number)
        need(
            first in table and _bit(table[first][0], _SEQUENCE_START), -221, "Settings conflict; no start of a sequence"
        )
        entries = [table[first]]
        while not _bit(entries[-1][0], _SEQUENCE_END):
            need(first + len(entries) in table, -221, "Settings conflict; no end of the sequence")
            entries.append(table[first + len(entries)])
        return entries

    def _check_entries(self, number: int) -> None:
        vector = self._mode(number)[1]
        address, played, idle = None, 0, 0
        for control, _, loops, key, delay, end in self._entries(number):
            if _bit(control, _IDLE):
                need(not idle, -221, "Settings conflict; two idle entries are adjacent")
                idle = delay
                need(_SHORTEST_IDLE <= idle // vector <= _LONGEST_IDLE, -222, "Data out of range; idle delay")
                continue
            segment = self._segment(number, key)
            need(loops and delay == 0 and end == 2**32 - 1, -222, "Data out of range; loops or offsets")
            if address not in (None, segment.address):
                need(played >= _LINEAR_PLAYTIME * vector, -221, "Settings conflict; linear playtime violated")
                played = idle = 0
            played += idle + loops * len(segment.words)
            address, idle = segment.address + len(segment.words), 0
        need(not idle, -221, "Settings conflict; the sequence ends on an idle entry")

    def _start(self, number: int) -> None:
        for n in self._coupled(number):
            self._check_entries(n)
        for n in self._coupled(number):
            own = self.memory[n]
            own.running, own.started, own.paused_at = True, self._entries(n), None
        self._fire([n for n in self._coupled(number) if self.get("continuous", n)], begin=True)

    def _abort(self, number: int) -> None:
        for n in self._coupled(number):
            self.memory[n].running = False

    def trigger_input(self) -> None:
        begin, advance = self.get("trigger source") == "EXT", self.get("advance source") == "TRIG"
        self._fire(list(self.channels), begin=begin, advance=advance)

    def _fire(self, numbers: list[int], *, begin: bool = False, advance: bool = False) -> None:
        shot = {}
        for n in numbers:
            own = self.memory[n]
            # In the armed mode, triggers count only after an enable event, which nothing here gives.
            if own.running and self.get("arming", n) == "SELF" and (begin if own.paused_at is None else advance):
                runs = self._play(n)
                if self.get("output", n):
                    shot[n] = ChannelPlayback(self.get("amplitude", n), self.get("rate"), runs, last_level(runs))
        if shot:
            self.shots.append(shot)

    def _play(self, number: int) -> list[PlayedRun]:
        """Up to the end of the sequence, or to an entry that waits for an advancement event."""
        own, bits = self.memory[number], self._mode(number)[0]
        first, own.paused_at = own.paused_at or 0, None
        offset, top = 2 * self.get("offset", number) / self.get("amplitude", number), 2 ** (bits - 1) - 1
        runs: list[PlayedRun] = []
        for index in range(first, len(own.started)):
            control, _, loops, key, delay, _ = own.started[index]
            if _bit(control, _IDLE):
                runs.append(level(key / top + offset, 0, delay))
                continue
            words = self._segment(number, key).words
            marker_mask = 0b11 if _bit(control, _MARKERS_ON) else 0
            markers = (words & marker_mask).astype(np.uint8)
            runs.append(PlayedRun((words >> (16 - bits)) / top + offset, markers, loops))
            waits = (control >> _ADVANCEMENT) & 0b1111
            if waits and not _bit(control, _SEQUENCE_END):
                own.paused_at = index + 1
                break
        combine_close_marks(runs, *_MARKER_LIMITS[self.get("width", number)])
        return runs
