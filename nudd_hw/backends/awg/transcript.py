"""The commands of an upload as text, for reading and for comparing with an instrument's log."""

import hashlib
from collections.abc import Iterable, Iterator

from nudd_hw.backends.awg.drivers.base import Driver
from nudd_hw.backends.awg.drivers.checks import ScpiSetting
from nudd_hw.backends.awg.messages import Message
from nudd_hw.version import VERSION


def transcript(driver: Driver) -> str:
    """Every command that changes the instrument, but for the deletions, which depend on what it holds."""
    stages: dict[str, Iterable[Message | ScpiSetting]] = {
        "stop": driver.halt(range(1, driver.limits.channels + 1)),
        "clear: removes the earlier upload of this name": (),
        "configure": driver.settings(),
        "waveforms": (message for messages in driver.waveforms() for message in messages),
        "sequence": (*driver.sequence(), *driver.selection()),
        "verify: reads back the settings, the waveforms and the sequence": (),
    }
    lines = [
        f"# format 1, nudd-hw {VERSION}, inputs {driver.playlist.programs[0].schedule.inputs}",
        f"# An upload to the {driver.limits.model}. *OPC? and SYST:ERR? follow the commands.",
    ]
    for stage, messages in stages.items():
        lines += [f"# {stage}", *_shown(messages)]
    lines += ["# arm: sent only on request", *(f"#   {line}" for line in _shown(driver.arming()))]
    return "\n".join(lines) + "\n"


def _shown(messages: Iterable[Message | ScpiSetting]) -> Iterator[str]:
    for message in messages:
        if isinstance(message, str):
            yield message
        elif isinstance(message, ScpiSetting):
            if message.command:
                yield message.command
        elif message.head.endswith("DATA:SEQ "):
            yield message.prefix + message.payload.decode("ascii")
        else:
            yield f"{message.prefix}<sha256 {hashlib.sha256(message.payload).hexdigest()[:16]}>"
