"""Tektronix AWG5200 and AWG70000: named waveforms, and one sequence with a track for each channel."""

import hashlib
import re
from collections.abc import Iterator, Sequence

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.drivers import checks
from nudd_hw.backends.awg.drivers.base import Driver, Identity
from nudd_hw.backends.awg.drivers.checks import OFF, ReadBack, ScpiSetting, keyword, number, spellings, switch
from nudd_hw.backends.awg.drivers.tektronix_files import ChannelWaveform, SequenceStep, tektronix_files
from nudd_hw.backends.awg.link import InstrumentError, Link
from nudd_hw.backends.awg.messages import MAX_BLOCK_BYTES, BinaryMessage, Message, batches, joined
from nudd_hw.backends.awg.playlist import Playlist
from nudd_hw.errors import InputError

# The samples in one block, at four bytes each.
_CHUNK = MAX_BLOCK_BYTES // 4


class Tektronix(Driver):
    identity_pattern = r"TEKTRONIX, *AWG(520\d|7000\d)"
    sequencer_options = ("SEQ", "03")

    def __init__(self, playlist: Playlist, name: str) -> None:
        super().__init__(playlist, name)
        self.tracks: dict[str, ChannelWaveform] = {}
        marked = {marker.row for marker in self.routing.markers}
        by_content: dict[tuple[bytes, bool], str] = {}
        names: dict[str | None, list[str]] = {}
        for key, segment in playlist.segments.items():
            for row, samples in enumerate(segment.samples):
                markers = segment.markers[row] if segment.markers is not None and row in marked else None
                digest = hashlib.sha256(samples.tobytes() + (b"" if markers is None else markers.tobytes())).digest()
                stored = by_content.setdefault((digest, markers is None), f"{name}_w{len(by_content) + 1}")
                self.tracks.setdefault(stored, ChannelWaveform(samples, markers))
                names.setdefault(key, []).append(stored)
        if len(self.tracks) > self.limits.max_waveforms:
            raise InputError(
                f"this needs {len(self.tracks):,} waveforms, but the {self.limits.model} holds "
                f"{self.limits.max_waveforms:,}. Split the sweep."
            )
        self.steps = [
            SequenceStep(names[step.segment], step.repeat, index == 0)
            for program in playlist.programs
            for index, step in enumerate(program.steps)
        ]

    @staticmethod
    def channels_of(identity: Identity) -> range:
        count = int(re.findall(r"\d", identity.model)[-1])  # The AWG5208 has 8, and the AWG70002A has 2.
        return range(1, count + 1)

    @staticmethod
    def halt(channels: Sequence[int]) -> list[ScpiSetting]:
        return [*(switch(f"OUTP{channel}:STAT", False) for channel in channels), ScpiSetting("AWGC:STOP")]

    @staticmethod
    def stopped() -> ReadBack:
        return ReadBack("AWGC:RST?", (0,))

    def inspect(self, link: Link, identity: Identity) -> None:
        super().inspect(link, identity)
        lengths = [len(track.samples) for track in self.tracks.values()]
        needs = {
            "WLIS:WAV:LMAX?": ("samples in a waveform", max(lengths), "max_segment"),
            "SLIS:SEQ:STEP:MAX?": ("steps", len(self.steps), "max_steps"),
            "SLIS:SEQ:STEP:RCO:MAX?": ("repeats", max(step.repeat for step in self.steps), "max_repeat"),
            "SLIS:SEQ:TRAC:MAX?": ("tracks", len(self.playlist.channels), "channels"),
        }
        for query, (what, needed, key) in needs.items():
            if needed > (most := checks.ask_number(link, query)):
                raise InstrumentError(
                    f"{needed:,} {what} are needed, but {query} gives {most:,}. Set {key} in a copy of the profile."
                )
        shortest, grain = (checks.ask_number(link, f"WLIS:WAV:{limit}?") for limit in ("LMIN", "GRAN"))
        if any(length < shortest or length % max(grain, 1) for length in lengths):
            raise InstrumentError(
                f"its waveforms take at least {shortest:,} samples, in multiples of {grain}. Set min_segment "
                "and segment_granularity in a copy of the profile."
            )

    def clear(self, link: Link, overwrite: bool) -> None:
        # Names are compared in any case, as the instrument may do.
        count = min(checks.ask_number(link, "SLIS:SIZE?"), self.limits.max_waveforms)
        sequences = [name.strip('" ') for name in checks.ask_all(link, (f"SLIS:NAME? {k + 1}" for k in range(count)))]
        waveforms = checks.names_in(link.query("WLIS:LIST?"))
        stale = [f'SLIS:SEQ:DEL "{name}"' for name in sequences if name.lower() == self.name.lower()]
        own = re.compile(rf"{self.name}_w\d+", re.IGNORECASE | re.ASCII)
        stale += [f'WLIS:WAV:DEL "{name}"' for name in waveforms if own.fullmatch(name)]
        checks.apply(link, (ScpiSetting(joined(batch)) for batch in batches(stale)))

    def settings(self) -> list[ScpiSetting]:
        bench = self.routing.settings
        settings = [keyword("INST:MODE", "AWG")]
        if bench.reference:
            settings.append(keyword("CLOC:SOUR", "INTernal" if bench.reference == "internal" else "EFIXed"))
        # With jitter reduction on, the instrument may choose another rate.
        settings += [ScpiSetting("CLOC:JITT 0"), checks.rate("CLOC:SRAT", self.playlist.sample_rate)]
        for output in self.routing.outputs:
            settings += [
                keyword(f"OUTP{output.number}:PATH", self.limits.path),
                number(f"SOUR{output.number}:DAC:RES", output.bits),
                checks.amplitude(f"SOUR{output.number}:VOLT", output.amplitude),
                keyword(f"OUTP{output.number}:WVAL:ANAL:STAT", "FIRSt"),
            ]
            if self.limits.path.startswith("DC"):
                settings.append(number(f"SOUR{output.number}:VOLT:OFFS", 0, checks.OFFSET_TOLERANCE))
        for _, _, marker in self.routing.markers:
            settings.append(keyword(f"OUTP{marker.channel}:WVAL:MARK{marker.marker}", "FIRSt"))
            if marker.low is not None and marker.high is not None:
                levels = f"SOUR{marker.channel}:MARK{marker.marker}:VOLT"
                settings.append(checks.marker_levels(levels, marker.low, marker.high))
        if (level := bench.trigger_level) is not None:
            settings.append(
                ScpiSetting(
                    f"TRIG:LEV {level:.15g},ATR", (ReadBack("TRIG:LEV? ATR", (level,), checks.TRIGGER_LEVEL_TOLERANCE),)
                )
            )
        return [*settings, ScpiSetting("TRIG:SLOP POS,ATR", (ReadBack("TRIG:SLOP? ATR", spellings("POSitive")),))]

    def _chunks(self, name: str) -> Iterator[tuple[str, str, Array]]:
        """The header, the arguments and the data of each block of a waveform."""
        samples, markers = self.tracks[name]
        for start in range(0, len(samples), _CHUNK):
            part = samples[start : start + _CHUNK].astype("<f4")
            place = f'"{name}",{start},{len(part)}'
            yield "WLIS:WAV:DATA", place, part
            if markers is not None:
                own = markers[start : start + _CHUNK]
                bits = [((own >> index) & 1) << bit for index, bit in enumerate(self.limits.marker_bits)]
                yield "WLIS:WAV:MARK:DATA", place, np.bitwise_or.reduce(bits)

    def waveforms(self) -> Iterator[list[Message]]:
        for name, track in self.tracks.items():
            blocks = [BinaryMessage(f"{header} {place},", data.tobytes()) for header, place, data in self._chunks(name)]
            yield [f'WLIS:WAV:NEW "{name}",{len(track.samples)}', *blocks]

    @property
    def group_count(self) -> int:
        return len(self.tracks)

    def _step_settings(self) -> Iterator[ScpiSetting]:
        name = f'"{self.name}"'
        for index, step in enumerate(self.steps, 1):
            at, last = f"SLIS:SEQ:STEP{index}", index == len(self.steps)
            for track, waveform in enumerate(step.tracks, 1):
                yield ScpiSetting(
                    f'{at}:TASS{track}:WAV {name},"{waveform}"', (ReadBack(f"{at}:TASS{track}? {name}", (waveform,)),)
                )
            if step.repeat > 1:
                yield ScpiSetting(f"{at}:RCO {name},{step.repeat}", (ReadBack(f"{at}:RCO? {name}", (step.repeat,)),))
            else:
                yield checks.unchanged(f"{at}:RCO? {name}", "ONCE", 1)
            if step.waits:
                yield ScpiSetting(f"{at}:WINP {name},ATR", (ReadBack(f"{at}:WINP? {name}", spellings("ATRigger")),))
            else:
                yield checks.unchanged(f"{at}:WINP? {name}", "OFF")
            if last:
                yield ScpiSetting(f"{at}:GOTO {name},FIRS", (ReadBack(f"{at}:GOTO? {name}", (*spellings("FIRSt"), 1)),))
            else:
                yield checks.unchanged(f"{at}:GOTO? {name}", "NEXT", index + 1)

    def sequence(self) -> Iterator[Message]:
        yield f'SLIS:SEQ:NEW "{self.name}",{len(self.steps)},{len(self.playlist.channels)}'
        yield from map(joined, batches(setting.command for setting in self._step_settings() if setting.command))

    def selection(self) -> list[ScpiSetting]:
        return [
            ScpiSetting(
                f'SOUR{n}:CASS:SEQ "{self.name}",{track}', (ReadBack(f"SOUR{n}:CASS?", (f"{self.name},{track}",)),)
            )
            for track, n in enumerate(self.playlist.channels, 1)
        ]

    def verify(self, link: Link) -> None:
        lengths = [ReadBack(f'WLIS:WAV:LENG? "{name}"', (len(track.samples),)) for name, track in self.tracks.items()]
        checks.confirm(link, [*lengths, ReadBack(f'SLIS:SEQ:LENG? "{self.name}"', (len(self.steps),))])
        sent = ((f"{header}? {place}", data) for name in self.tracks for header, place, data in self._chunks(name))
        checks.confirm_data(link, sent, 2.0**-self.limits.bits)
        checks.confirm(link, checks.checks_of(self._step_settings()))

    def arming(self) -> list[ScpiSetting]:
        outputs = [switch(f"OUTP{channel}:STAT", True) for channel in self.playlist.channels]
        # All Outputs Off is someone's deliberate choice, so it is reported and not undone.
        return [*outputs, ScpiSetting("AWGC:RUN", (ReadBack("OUTP:OFF?", OFF),))]

    def armed(self) -> ReadBack:
        return ReadBack("AWGC:RST?", (1, 2))

    def trigger(self, count: int) -> list[str]:
        return ["TRIG:IMM ATR"]

    def native_files(self) -> dict[str, bytes]:
        return tektronix_files(self.name, self.limits.model, self.tracks, self.steps, self.playlist.sample_rate)
