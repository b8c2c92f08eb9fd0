"""What a family of instruments must supply. The session calls these in the order in which they stand here."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pkgutil import resolve_name
from typing import ClassVar, NamedTuple

from nudd_hw.backends.awg.drivers.checks import ReadBack, ScpiSetting, ask_number
from nudd_hw.backends.awg.link import InstrumentError, Link
from nudd_hw.backends.awg.messages import Message
from nudd_hw.backends.awg.playlist import Playlist
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.spec.device.awg_limits import AwgLimits

DEFAULT_NAME = "nudd"


class Identity(NamedTuple):
    """The reply to *IDN?, its model field, and the options."""

    text: str
    model: str
    options: tuple[str, ...] = ()


class Driver(ABC):
    """The commands for one playlist. Those that take no link are pure, and make the transcript too."""

    # Matches the reply to *IDN? of every instrument that understands these commands.
    identity_pattern: ClassVar[str]
    sequencer_options: ClassVar[tuple[str, ...]] = ()
    longest_name: ClassVar[int] = 24
    # What the user is told at a software trigger, if that may not work.
    trigger_warning: ClassVar[str] = ""

    def __init__(self, playlist: Playlist, name: str) -> None:
        if not isinstance(name, str) or not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{self.longest_name - 1}}}", name):
            raise InputError(
                f"name = {brief(name)} cannot be sent to this instrument. Use a letter and up to "
                f"{self.longest_name - 1} more letters, digits or underscores."
            )
        self.playlist, self.name = playlist, name
        self.routing, self.limits = playlist.routing, playlist.routing.limits

    @staticmethod
    @abstractmethod
    def channels_of(identity: Identity) -> range:
        """The channels of the instrument that answered."""

    @staticmethod
    @abstractmethod
    def halt(channels: Sequence[int]) -> list[ScpiSetting]:
        """Turn every output off, then stop."""

    @staticmethod
    def stopped() -> ReadBack | None:
        """What to poll after `halt`, if the instrument can tell."""
        return None

    def inspect(self, link: Link, identity: Identity) -> None:
        """Refuse an instrument that lacks what the playlist needs. Changes nothing."""
        if self.sequencer_options and not set(self.sequencer_options) & set(identity.options):
            raise InstrumentError(
                f"it has no sequencer: *OPT? gives {brief(','.join(identity.options))}, without "
                f"{' or '.join(self.sequencer_options)}. Use an instrument with that option."
            )
        if (highest := max(self.playlist.channels)) not in self.channels_of(identity):
            raise InstrumentError(f"it has no channel {highest}. Change the channels in the calibration.")

    @abstractmethod
    def clear(self, link: Link, overwrite: bool) -> None:
        """Remove an earlier upload of this name, and other people's waveforms only with `overwrite`."""

    @abstractmethod
    def settings(self) -> list[ScpiSetting]:
        """What is set before the waveforms."""

    def check_room(self, link: Link) -> None:  # noqa: B027
        """Refuse if the instrument says that its free memory is too small."""

    @abstractmethod
    def waveforms(self) -> Iterator[list[Message]]:
        """`group_count` groups of messages. The error queue is read after each."""

    @property
    @abstractmethod
    def group_count(self) -> int: ...

    @abstractmethod
    def sequence(self) -> Iterator[Message]:
        """Steps that play one program for each trigger, and then start over."""

    @abstractmethod
    def selection(self) -> list[ScpiSetting]:
        """What is set once the sequence exists."""

    @abstractmethod
    def verify(self, link: Link) -> None:
        """Read back all that the instrument can report of the waveforms and the sequence."""

    @abstractmethod
    def arming(self) -> list[ScpiSetting]:
        """Turn the outputs on, and wait for the first program's trigger."""

    def armed(self) -> ReadBack | None:
        """What to poll after `arming`, if the instrument can tell."""
        return None

    @abstractmethod
    def trigger(self, count: int) -> list[str]:
        """A software trigger, after `count` others since arming."""

    def native_files(self) -> dict[str, bytes]:
        """The playlist in the maker's own file formats, by file name."""
        return {}


def driver_of(limits: AwgLimits) -> type[Driver]:
    driver: type[Driver] = resolve_name(limits.family.driver)
    return driver


def refuse_foreign(channel: int, names: Sequence[str], name: str) -> None:
    if names:
        raise InstrumentError(
            f"channel {channel} holds waveforms that are not from an upload named {name!r} "
            f"({listing((brief(item, 30) for item in names), 4)}), and this instrument can only be cleared whole. "
            "Save what is needed, then allow erasing them with --overwrite (overwrite=True in Python)."
        )


def require_room(link: Link, query: str, needed: int) -> None:
    if (free := ask_number(link, query)) < needed:
        raise InstrumentError(
            f"memory is full: {needed:,} samples are needed, and {query} gives {free:,}. "
            "Split the sweep, or correct `memory` in the profile."
        )
