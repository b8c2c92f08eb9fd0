"""The opening lines of an OpenQASM 3 file."""

import re

from nudd_hw.schedule.schedule import Schedule
from nudd_hw.units import format_quantity, seconds
from nudd_hw.version import VERSION


def comment(text: str) -> str:
    """One line of ASCII. Braces go too, because parsers count them to find the end of a `cal` block."""
    return "// " + re.sub(r"[^ -z|~]", "?", text)


def heading(schedule: Schedule) -> list[str]:
    state = f", state {schedule.series}" if schedule.state else ""
    opens, closes = schedule.window
    return [
        "OPENQASM 3.0;",
        comment(f"{schedule.sequence.label} in {seconds(schedule.duration)}{state}"),
        comment(f"dt = {format_quantity(schedule.dt, 's', 12)}; the window is from {opens} dt to {closes} dt"),
        comment(f"nudd-hw {VERSION}, inputs {schedule.inputs}"),
        *(comment(f"warning: {warning}") for warning in schedule.warnings),
    ]
