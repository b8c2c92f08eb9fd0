"""Keysight 33500B and 33600A: each channel has its own waveforms and its own sequence."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.drivers import checks
from nudd_hw.backends.awg.drivers.base import Driver, Identity, refuse_foreign, require_room
from nudd_hw.backends.awg.drivers.checks import ReadBack, ScpiSetting, keyword, number, switch
from nudd_hw.backends.awg.layout import FALL_AFTER_START
from nudd_hw.backends.awg.link import InstrumentError, Link
from nudd_hw.backends.awg.messages import BinaryMessage, Message, joined
from nudd_hw.backends.awg.playlist import Playlist
from nudd_hw.backends.awg.routing import Output, volts
from nudd_hw.backends.awg.shapes import CAP_SLACK
from nudd_hw.backends.awg.signal import Segment
from nudd_hw.errors import InputError
from nudd_hw.spec.device.profile import round_up

_TOP = 32767
_LOAD_OHMS = 50
# Whatever of these the last user left on would alter the output in silence.
_MODES = ("BURS", "SWE", "AM", "FM", "PM", "FSK", "BPSK", "PWM", "SUM")
_WAITING = "waiting"
# A waveform's number has three digits.
_MOST_WAVEFORMS = 999
# The mean, in -1..1, may be that of the 14-bit codes, which are 1.2e-4 apart. A span has two such ends.
_MEAN_TOLERANCE, _SPAN_TOLERANCE = 2e-4, 4e-4
_CREST_TOLERANCE = 0.01  # of its value


class Trueform(Driver):
    identity_pattern = r"(AGILENT|KEYSIGHT)[^,]*, *33[56]\d\d"
    # A waveform's name has at most 12 characters, four of which are its number.
    longest_name = 8
    trigger_warning = (
        "a software trigger may play nothing on a Trueform: one lab's 33600A ignored it while its sequence waited. "
        "An edge on the trigger input worked."
    )

    def __init__(self, playlist: Playlist, name: str) -> None:
        super().__init__(playlist, name)
        first = playlist.programs[0].signal
        waiting = first.render(first.first - self.limits.min_segment, first.first)
        self._segments: dict[str, Segment] = {_WAITING: waiting, **playlist.segments}
        self._two_channels = self.limits.channels > 1
        self._limited: set[int] = set()  # the channels on which the user has a voltage limit
        self._codes: dict[int, dict[str, Array]] = {}
        self._names: dict[tuple[int, str | None], str] = {}
        for row, output in enumerate(self.routing.outputs):
            by_content: dict[bytes, str] = {}
            for key, segment in self._segments.items():
                codes = np.rint(output.codes(segment.samples[row]) / output.top_code * _TOP).astype("<i2")
                stored = by_content.setdefault(codes.tobytes(), f"{name}_{len(by_content) + 1}")
                self._names[output.number, key] = stored
                self._codes.setdefault(output.number, {})[stored] = codes
            if len(by_content) > min(self.limits.max_waveforms, _MOST_WAVEFORMS):
                raise InputError(f"{len(by_content):,} waveforms are too many for one channel. Split the sweep.")

    @staticmethod
    def channels_of(identity: Identity) -> range:
        single = identity.model[4] in "19"  # as in 33521B and 33509B
        return range(1, 2 if single else 3)

    @staticmethod
    def halt(channels: Sequence[int]) -> list[ScpiSetting]:
        return [
            *(switch(f"OUTP{channel}", False) for channel in channels),
            switch("OUTP:SYNC", False),
            ScpiSetting("ABOR"),
        ]

    def inspect(self, link: Link, identity: Identity) -> None:
        super().inspect(link, identity)
        self._two_channels = len(self.channels_of(identity)) > 1
        for output in self.routing.outputs:
            if not ReadBack("", checks.OFF).accepts(link.query(f"SOUR{output.number}:VOLT:LIM:STAT?")):
                self._limited.add(output.number)
                _respect_voltage_limit(link, output)

    def _catalogue(self, link: Link, channel: int) -> list[str]:
        """Without the built-in waveform that an empty channel holds."""
        names = checks.names_in(link.query(f"SOUR{channel}:DATA:VOL:CAT?"))
        return [name.upper() for name in names if not re.search(r"\\BUILTIN\\|^EXP_RISE", name, re.IGNORECASE)]

    def clear(self, link: Link, overwrite: bool) -> None:
        own = re.compile(rf"{self.name}(_\d+)?", re.IGNORECASE)
        for channel in () if overwrite else self.playlist.channels:
            refuse_foreign(channel, [n for n in self._catalogue(link, channel) if not own.fullmatch(n)], self.name)
        checks.apply(link, [ScpiSetting(f"SOUR{channel}:DATA:VOL:CLE") for channel in self.playlist.channels])

    def _trigger_source(self, source: str) -> str:
        return joined(f"TRIG{channel}:SOUR {source}" for channel in self.playlist.channels)

    def settings(self) -> list[ScpiSetting]:
        bench = self.routing.settings
        # A selected sequence is live. Until it is armed, no outside trigger may move it on.
        settings = [keyword("FORM:BORD", "SWAPped"), ScpiSetting(self._trigger_source("BUS"))]
        # Each of these makes one channel follow the other, or adds the two.
        for n in (1, 2) if self._two_channels else ():
            settings += [keyword(f"SOUR{n}:TRAC", "OFF"), switch(f"SOUR{n}:VOLT:COUP", False)]
            settings.append(keyword(f"SOUR{n}:COMB:FEED", "NONE"))
        if bench.reference:
            settings.append(keyword("ROSC:SOUR", "INTernal" if bench.reference == "internal" else "EXTernal"))
        for n in self.playlist.channels:
            settings += [switch(f"SOUR{n}:{mode}:STAT", False) for mode in _MODES]
            # The load cannot be changed under a voltage limit.
            load = f"OUTP{n}:LOAD"
            settings.append(
                checks.unchanged(f"{load}?", _LOAD_OHMS) if n in self._limited else number(load, _LOAD_OHMS)
            )
            settings += [keyword(f"OUTP{n}:POL", "NORMal"), keyword(f"OUTP{n}:MODE", "NORMal")]
            settings.append(switch(f"INIT{n}:CONT", True))
            settings += [keyword(f"SOUR{n}:VOLT:UNIT", "VPP"), keyword(f"TRIG{n}:SLOP", "POSitive")]
            settings.append(number(f"TRIG{n}:DEL", 0))
            if bench.trigger_level is not None:
                settings.append(number(f"TRIG{n}:LEV", bench.trigger_level, checks.TRIGGER_LEVEL_TOLERANCE))
        return settings

    def check_room(self, link: Link) -> None:
        for channel, stored in self._codes.items():
            needed = sum(round_up(len(codes), self.limits.memory_block) for codes in stored.values())
            require_room(link, f"SOUR{channel}:DATA:VOL:FREE?", needed)

    def waveforms(self) -> Iterator[list[Message]]:
        for channel, stored in self._codes.items():
            for name, codes in stored.items():
                yield [BinaryMessage(f"SOUR{channel}:DATA:ARB:DAC {name},", codes.tobytes())]

    @property
    def group_count(self) -> int:
        return sum(map(len, self._codes.values()))

    def _marker_fields(self, key: str) -> str:
        markers = self._segments[key].markers
        high = np.zeros(1, bool) if markers is None else markers.max(axis=0)
        if high[0] and not high[-1]:
            return f"highAtStartGoLow,{high.argmin()}"
        return f"{'high' if high[0] else 'low'}AtStart,{FALL_AFTER_START}"

    def sequence(self) -> Iterator[Message]:
        markers = {key: self._marker_fields(key) for key in self._segments}
        steps = []
        for program in self.playlist.programs:
            steps.append((_WAITING, "0,onceWaitTrig"))
            steps += [(str(s.segment), f"{s.repeat},repeat" if s.repeat > 1 else "0,once") for s in program.steps]
        for channel in self.playlist.channels:
            fields = [f'"{self._names[channel, key]}",{play},{markers[key]}' for key, play in steps]
            yield BinaryMessage(f"SOUR{channel}:DATA:SEQ ", ",".join([f'"{self.name}"', *fields]).encode("ascii"))

    def selection(self) -> list[ScpiSetting]:
        """Levels and rates come after the choice of the sequence, which may change them."""
        settings = []
        for output in self.routing.outputs:
            source = f"SOUR{output.number}"
            settings += [
                ScpiSetting(f'{source}:FUNC:ARB "{self.name}"', (ReadBack(f"{source}:FUNC:ARB?", (self.name,)),)),
                keyword(f"{source}:FUNC", "ARB"),
                keyword(f"{source}:FUNC:ARB:ADV", "SRATe"),
                # With the filter off the top rate is lower, so the rate is set while it is on.
                ScpiSetting(f"{source}:FUNC:ARB:FILT STEP"),
                checks.rate(f"{source}:FUNC:ARB:SRAT", self.playlist.sample_rate),
                keyword(f"{source}:FUNC:ARB:FILT", self.limits.path),
                *self._levels(output),
            ]
        for _, _, marker in self.routing.markers:
            sync = f"OUTP{marker.channel}:SYNC"
            settings += [keyword("OUTP:SYNC:SOUR", f"CH{marker.channel}"), keyword(f"{sync}:MODE", "MARKer")]
            settings.append(keyword(f"{sync}:POL", "NORMal"))
        return settings

    def _levels(self, output: Output) -> list[ScpiSetting]:
        """By VOLT, since FUNC:ARB:PTP left a real unit's amplitude as it was."""
        voltage, amplitude, offset = f"SOUR{output.number}:VOLT", output.set_amplitude, output.set_offset
        offset_tolerance = max(checks.OFFSET_TOLERANCE, checks.AMPLITUDE_TOLERANCE * abs(offset))
        tolerance = offset_tolerance + checks.AMPLITUDE_TOLERANCE * amplitude / 2
        # The instrument reports volts into 50 ohm, and an open circuit gets twice that.
        cap = output.max_voltage * (1 + CAP_SLACK) / (2 if self.routing.settings.high_impedance else 1)
        low, high = _low_and_high(output)
        return [
            # From the smallest amplitude, no step on the way passes the output's range or a voltage limit.
            ScpiSetting(f"{voltage} {self.limits.min_amplitude:.15g}"),
            number(f"{voltage}:OFFS", offset, offset_tolerance),
            checks.amplitude(voltage, amplitude),
            ScpiSetting("", (ReadBack(f"{voltage}:HIGH?", (high,), tolerance, cap),)),
            ScpiSetting("", (ReadBack(f"{voltage}:LOW?", (low,), tolerance, cap),)),
        ]

    def verify(self, link: Link) -> None:
        """These instruments give no samples and no steps back, only each waveform's statistics."""
        for channel, stored in self._codes.items():
            if missing := {name.upper() for name in stored} - set(self._catalogue(link, channel)):
                raise InstrumentError(f"the catalogue of channel {channel} lacks {min(missing)}.")
            statistics = []
            for name, codes in stored.items():
                values, ask = codes / _TOP, f"SOUR{channel}:DATA:ATTR"
                span, rms = float(np.ptp(values)), float(np.sqrt(np.mean(values**2)))
                statistics += [
                    ReadBack(f"{ask}:POIN? {name}", (len(codes),)),
                    ReadBack(f"{ask}:AVER? {name}", (float(values.mean()),), _MEAN_TOLERANCE),
                    # Whether full scale counts as 1 or as 2 is unconfirmed.
                    ReadBack(f"{ask}:PTP? {name}", (span / 2, span), _SPAN_TOLERANCE),
                ]
                if rms:
                    crest = float(np.abs(values).max()) / rms
                    statistics.append(ReadBack(f"{ask}:CFAC? {name}", (crest,), _CREST_TOLERANCE * crest))
            checks.confirm(link, statistics)

    def arming(self) -> list[ScpiSetting]:
        to_first_step = "FUNC:ARB:SYNC" if len(self.playlist.channels) > 1 else "ABOR"
        settings = [ScpiSetting(self._trigger_source("BUS")), ScpiSetting(to_first_step)]
        settings += [switch(f"OUTP{channel}", True) for channel in self.playlist.channels]
        settings += [switch("OUTP:SYNC", True)] if self.routing.markers else []
        sources = [keyword(f"TRIG{channel}:SOUR", "EXTernal") for channel in self.playlist.channels]
        return [*settings, ScpiSetting(self._trigger_source("EXT"), tuple(checks.checks_of(sources)))]

    def trigger(self, count: int) -> list[str]:
        """Only *TRG reaches both channels at once. It needs the bus as the source, which deafens the trigger input."""
        return [self._trigger_source("BUS"), "*TRG", self._trigger_source("EXT")]


def _low_and_high(output: Output) -> tuple[float, float]:
    """In volts, to the nanovolt so that their sums leave no stray digits."""
    half = output.set_amplitude / 2
    return round(output.set_offset - half, 9), round(output.set_offset + half, 9)


def _respect_voltage_limit(link: Link, output: Output) -> None:
    """The limit guards someone's device, so it is never changed or turned off."""
    n = output.number
    if checks.ask_real(link, f"OUTP{n}:LOAD?") != _LOAD_OHMS:
        raise InstrumentError(
            f"on channel {n} a voltage limit is on, and is for another load than 50 ohm. On the instrument, set the "
            "load to 50 ohm, and then set the limit again in volts into that load."
        )
    lowest, highest = (checks.ask_real(link, f"SOUR{n}:VOLT:LIM:{side}?") for side in ("LOW", "HIGH"))
    low, high = _low_and_high(output)
    if not (lowest <= low and high <= highest):
        raise InstrumentError(
            f"channel {n} has a voltage limit of {volts(lowest)} to {volts(highest)}, and this upload needs "
            f"{volts(low)} to {volts(high)}. Use weaker pulses, or change the limit on the instrument if that is safe."
        )
