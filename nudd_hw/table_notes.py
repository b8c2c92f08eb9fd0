"""What a table says beside its numbers, as text that a spreadsheet keeps in one cell."""

import json
import re
import string
from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict
from urllib.parse import unquote

MOST_COMPONENTS = 8
# The reader of text cuts a line at 10,000 characters. That holds a custom sequence of some 300 pulses.
_LONGEST_NOTE = 9_000
_SEQUENCE_KEY = re.compile(r"sequence \d+")


class SeriesSequence(TypedDict):
    """The pulses in the window of the busiest qubit, and the keys of `[sequence]` without the duration, in SI units."""

    pulses: int
    sequence: NotRequired[dict[str, Any]]


def is_series_sequence(entry: object) -> bool:
    if not isinstance(entry, Mapping) or not isinstance(entry.get("sequence", {}), dict):
        return False
    return type(entry.get("pulses")) is int and 0 <= entry["pulses"] < 2**53


def sequence_notes(sequences: Mapping[str, SeriesSequence]) -> dict[str, str]:
    """One note for each sequence, with the series that play it. One that is too long keeps only its pulse count."""
    series_of: dict[str, list[str]] = {}
    for series, entry in sequences.items():
        series_of.setdefault(json.dumps(entry), []).append(series)
    notes = {}
    for number, names in enumerate(series_of.values(), 1):
        entry = sequences[names[0]]
        text = _without_separators({"series": names, **entry})
        if len(text) > _LONGEST_NOTE:
            text = _without_separators({"series": names, "pulses": entry["pulses"]})
        notes[f"sequence {number}"] = text
    return notes


def read_sequence_notes(notes: Mapping[str, str]) -> dict[str, SeriesSequence]:
    """What `sequence_notes` wrote. Any other note, and one that was damaged, is passed over."""
    found: dict[str, SeriesSequence] = {}
    for text in (text for key, text in notes.items() if _SEQUENCE_KEY.fullmatch(key)):
        try:
            entry = json.loads(unquote(text.replace(" ", ",").replace("'", '"')))
        except (ValueError, RecursionError):
            continue
        if is_series_sequence(entry) and isinstance(names := entry.pop("series", None), list):
            found |= dict.fromkeys(map(str, names), entry)
    return found


def _without_separators(value: object) -> str:
    """JSON with spaces for its commas and single quotes for its double ones. Those in its texts are %-escaped."""
    text = re.sub(r"[%'; ]", lambda found: f"%{ord(found[0]):02X}", json.dumps(value, separators=(",", ":")))
    return text.replace(",", " ").replace('"', "'")


def correlation_text(components: tuple[float, ...]) -> str:
    """Like "a=0.93 b=-0.21", which a spreadsheet keeps as text."""
    return " ".join(f"{name}={share:g}" for name, share in zip(string.ascii_lowercase, components, strict=False))


def read_correlation(text: str) -> tuple[float, ...] | None:
    """What `correlation_text` wrote, or None for any other text."""
    shares = [re.fullmatch(r"[a-z]=(-?[01](?:\.\d{1,17})?)", part) for part in text.split()[:MOST_COMPONENTS]]
    return tuple(float(share[1]) for share in shares if share) if all(shares) else None
