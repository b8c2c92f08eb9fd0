"""Keysight M8190A: numbered segments in playing order, and a sequence table for each channel."""

from collections.abc import Iterator, Sequence

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.drivers import checks
from nudd_hw.backends.awg.drivers.base import Driver, Identity, refuse_foreign, require_room
from nudd_hw.backends.awg.drivers.checks import ReadBack, ScpiSetting, keyword, number, switch
from nudd_hw.backends.awg.link import InstrumentError, Link
from nudd_hw.backends.awg.messages import BinaryMessage, Message, exchanges, joined
from nudd_hw.backends.awg.playlist import Playlist, PlaylistStep
from nudd_hw.errors import InputError

_IDLE, _SEQUENCE_END, _SEQUENCE_START, _MARKERS_ON = 1 << 31, 1 << 30, 1 << 28, 1 << 24
# The advancement mode "repeat": play the entry's loops, then hold the last sample until an advancement event.
_THEN_PAUSE = 2 << 16
_TO_THE_END = 0xFFFFFFFF
# A multiple of both vector lengths, and small enough to come back as a list of numbers.
_CHUNK = 192 * 1024
_ENTRIES_AT_ONCE = 1000


class M8190A(Driver):
    identity_pattern = r"(AGILENT|KEYSIGHT)[^,]*, *M8190A"
    sequencer_options = ("SEQ",)

    def __init__(self, playlist: Playlist, name: str) -> None:
        super().__init__(playlist, name)
        if len(playlist.segments) > self.limits.max_waveforms:
            raise InputError(f"{len(playlist.segments):,} segments are too many for one channel. Split the sweep.")
        self._ids = {key: index for index, key in enumerate(playlist.segments, 1)}
        # Nearly every pulse has a small segment of its own, too many to wait for each.
        self._groups = list(exchanges(playlist.segments, lambda key: 2 * playlist.segments[key].length))
        entries = []
        for program in playlist.programs:
            entries += [self._entry(step) for step in program.steps]
            entries[-1][0] |= _SEQUENCE_END if program is playlist.programs[-1] else _THEN_PAUSE
        entries[0][0] |= _SEQUENCE_START
        self._table = np.array(entries, dtype="<u4")
        self._channels: Sequence[int] = range(1, self.limits.channels + 1)

    def _entry(self, step: PlaylistStep) -> list[int]:
        """The six words of an entry in the sequence table. The first holds the control bits."""
        if step.segment is None:
            return [_IDLE, 1, 0, 0, step.idle, 0]
        return [_MARKERS_ON, 1, step.repeat, self._ids[step.segment], 0, _TO_THE_END]

    @staticmethod
    def channels_of(identity: Identity) -> range:
        return range(1, 2 if "001" in identity.options else 3)

    @staticmethod
    def halt(channels: Sequence[int]) -> list[ScpiSetting]:
        outputs = [switch(f"OUTP{channel}:{side}", False) for side in ("NORM", "COMP") for channel in channels]
        return [*outputs, *(ScpiSetting(f"ABOR{channel}") for channel in channels)]

    @staticmethod
    def stopped() -> ReadBack:
        return ReadBack("STAT:OPER:RUN:COND?", (0,))

    def inspect(self, link: Link, identity: Identity) -> None:
        super().inspect(link, identity)
        self._channels = self.channels_of(identity)

    def _catalogue(self, link: Link, channel: int) -> dict[int, int]:
        """Each segment's length, by its id."""
        numbers = checks.integers(link.query(query := f"TRAC{channel}:CAT?"), query).tolist()
        return {key: length for key, length in zip(numbers[::2], numbers[1::2], strict=False) if key}

    def clear(self, link: Link, overwrite: bool) -> None:
        """All channels: holes would break the linear playtime, and a change of bit mode may erase both."""
        for channel in () if overwrite else self._channels:
            ids = self._catalogue(link, channel)
            names = checks.ask_all(link, (f"TRAC{channel}:NAME? {key}" for key in ids))
            others = [key for key, name in zip(ids, names, strict=True) if name.strip('" ') != self.name]
            refuse_foreign(channel, [f"segment {key}" for key in others], self.name)
        checks.apply(link, [ScpiSetting(text) for n in self._channels for text in (f"TRAC{n}:DEL:ALL", f"STAB{n}:RES")])

    def settings(self) -> list[ScpiSetting]:
        bench, used = self.routing.settings, self.playlist.channels
        settings = [switch("INST:COUP:STAT", len(used) > 1)] if len(self._channels) > 1 else []
        if bench.reference == "external":
            # First, as the instrument tries to lock as soon as the source is chosen.
            settings.append(checks.rate("ROSC:FREQ", bench.reference_frequency))
        if bench.reference:
            settings.append(keyword("ROSC:SOUR", "INTernal" if bench.reference == "internal" else "EXTernal"))
        # In one message: on its own, the rate or the mode can be out of the other's range.
        clock = [checks.rate("FREQ:RAST", self.playlist.sample_rate)]
        clock += [
            keyword(f"TRAC{n}:DWID", "WSPeed" if self.limits.bits == 12 else "WPRecision") for n in self._channels
        ]
        settings.append(ScpiSetting(joined(setting.command for setting in clock), tuple(checks.checks_of(clock))))
        settings.append(keyword("FORM:BORD", "SWAPped"))
        for output in self.routing.outputs:
            n = output.number
            settings += [keyword(f"FREQ:RAST:SOUR{n}", "INTernal"), keyword(f"OUTP{n}:ROUT", self.limits.path)]
            settings.append(checks.amplitude(f"VOLT{n}:AMPL", output.amplitude))
            if self.limits.path != "AC":
                settings.append(number(f"VOLT{n}:OFFS", 0, checks.OFFSET_TOLERANCE))
        for _, _, marker in self.routing.markers:
            if marker.low is not None and marker.high is not None:
                settings.append(checks.marker_levels(f"MARK{marker.channel}:SAMP:VOLT", marker.low, marker.high))
        if bench.trigger_level is not None:
            settings.append(number("ARM:TRIG:LEV", bench.trigger_level, checks.TRIGGER_LEVEL_TOLERANCE))
        triggering = [("ARM:TRIG:SLOP", "POSitive"), ("ARM:TRIG:SOUR", "EXTernal"), ("TRIG:SOUR:ADV", "TRIGger")]
        return [*settings, *(keyword(*pair) for pair in triggering)]

    def check_room(self, link: Link) -> None:
        for channel in self.playlist.channels:
            require_room(link, f"TRAC{channel}:FREE?", self.playlist.stored_samples)

    def _chunks(self, row: int, key: str) -> Iterator[tuple[int, Array]]:
        """Offsets and words: the DAC code in the top bits, and the sample marker in bit 0."""
        samples, markers = self.playlist.segments[key]
        for start in range(0, samples.shape[1], _CHUNK):
            part = slice(start, start + _CHUNK)
            words = self.routing.outputs[row].codes(samples[row, part]) * 2 ** (16 - self.limits.bits)
            yield start, (words if markers is None else words + markers[row, part]).astype("<i2")

    def waveforms(self) -> Iterator[list[Message]]:
        for row, n in enumerate(self.playlist.channels):
            for group in self._groups:
                messages: list[Message] = []
                for key in group:
                    index, length = self._ids[key], self.playlist.segments[key].length
                    # The name is how the next upload knows that it may erase this segment.
                    messages.append(joined([f"TRAC{n}:DEF {index},{length}", f'TRAC{n}:NAME {index},"{self.name}"']))
                    messages += [
                        BinaryMessage(f"TRAC{n}:DATA {index},{at},", w.tobytes()) for at, w in self._chunks(row, key)
                    ]
                yield messages

    @property
    def group_count(self) -> int:
        return len(self.playlist.channels) * len(self._groups)

    def _table_parts(self) -> Iterator[tuple[int, int, Array]]:
        for channel in self.playlist.channels:
            for index in range(0, len(self._table), _ENTRIES_AT_ONCE):
                yield channel, index, self._table[index : index + _ENTRIES_AT_ONCE].ravel()

    def sequence(self) -> Iterator[Message]:
        for channel, index, words in self._table_parts():
            yield BinaryMessage(f"STAB{channel}:DATA {index},", words.tobytes())

    def selection(self) -> list[ScpiSetting]:
        settings = []
        for n in self.playlist.channels:
            settings += [number(f"STAB{n}:SEQ:SEL", 0), switch(f"STAB{n}:DYN", False)]
            settings.append(keyword(f"FUNC{n}:MODE", "STSequence"))
            settings += [switch(f"INIT:CONT{n}", False), switch(f"INIT:GATE{n}", False)]
            settings.append(keyword(f"INIT:CONT{n}:ENAB", "SELF"))
        return settings

    def verify(self, link: Link) -> None:
        lengths = {index: segment.length for index, segment in enumerate(self.playlist.segments.values(), 1)}
        for row, channel in enumerate(self.playlist.channels):
            if list(self._catalogue(link, channel).items()) != list(lengths.items()):
                raise InstrumentError(f"TRAC{channel}:CAT? does not list the {len(lengths):,} segments as sent.")
            parts = ((index, *part) for key, index in self._ids.items() for part in self._chunks(row, key))
            checks.confirm_data(link, ((f"TRAC{channel}:DATA? {k},{at},{len(words)}", words) for k, at, words in parts))
        checks.confirm_data(link, ((f"STAB{n}:DATA? {k},{len(words)}", words) for n, k, words in self._table_parts()))

    def arming(self) -> list[ScpiSetting]:
        sides = ("NORM", "COMP") if self.routing.settings.differential else ("NORM",)
        outputs = [switch(f"OUTP{channel}:{side}", True) for channel in self.playlist.channels for side in sides]
        # Coupled channels start and are triggered together.
        return [*outputs, ScpiSetting(f"INIT:IMM{self.playlist.channels[0]}")]

    def armed(self) -> ReadBack:
        return ReadBack("STAT:OPER:RUN:COND?", (1, 2, 3))

    def trigger(self, count: int) -> list[str]:
        """The trigger input gives both kinds of event; in software they are two commands."""
        starts_over = count % len(self.playlist.programs) == 0
        return [f"TRIG:{'BEG' if starts_over else 'ADV'}{self.playlist.channels[0]}"]
