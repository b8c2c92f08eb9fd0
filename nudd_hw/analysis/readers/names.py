"""What a column's header says: its words, its unit, and the part that it is likely to play."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from nudd_hw.errors import InputError, brief

_SPELLINGS = {
    1.0: "s sec secs second seconds sek",
    1e-3: "ms msec millisec millisecond milliseconds",
    1e-6: "us usec mus musec micros microsec microsecond microseconds",
    1e-9: "ns nsec nanosec nanosecond nanoseconds",
    1e-12: "ps psec picosecond picoseconds",
    60.0: "min minute minutes",
}
TIME_UNITS = {spelling: factor for factor, spellings in _SPELLINGS.items() for spelling in spellings.split()}

# The first role that has one of a header's words is its role.
_WORDS = {
    "aside": "timestamp date datetime clock wall elapsed temp temperature phase angle fit fitted model theory "
    "residual residuals resid comment comments note notes reference ref background frequency freq "
    "phases angles frequencies freqs fits fitcurve",
    "sigma": "sigma \u03c3 err errs error errors yerr dy std stdev stddev stderr ste sd se sem unc "
    "uncertainty errorbar",
    "shots": "shots nshots shot trials repetitions reps",
    "repeat": "rep repeat repetition run trial sweep scan iteration",
    "index": "index idx unnamed row no nr",
    "time": "t time times tau taus τ delay delays duration durations wait waiting idle evolution spacing interval "
    "controlled tlist xval zeit temps tiempo tempo 时间 時間 время",
    "pulses": "n pulses pulse npulses npi cycles",
    "label": "series sequence seq state qubit label name trace family order experiment sample",
    "counts": "counts count successes hits ones clicks",
    "signal": "signal value values y yval p prob probability population pop survival coherence contrast fidelity",
}
_ROLES = {role: frozenset(words.split()) for role, words in _WORDS.items()}
_FILLERS = frozenset({"n", "num", "number", "of", "count", "value", "values", "total", "id"})
_QUADRATURES = {"i": 0, "real": 0, "re": 0, "q": 1, "imag": 1, "imaginary": 1, "im": 1}
_OTHER_UNITS = re.compile(r"[kmg]?hz|m?k|[mu]?v|deg|rad|dbm?|mt")
# Names of variables that join two words, like taulist, delaysq1 and repeatq1.
_JOINED_TIME = re.compile(r"^((?:delay|tau|wait)s?)(?=(?:list|array|vec|vals|values|times?|pts|points|axis)\b)")
_JOINED_QUBIT = re.compile(r"(?<![a-z])((?:delay|tau|wait|time)s?)(?=q\d)")
_REPEATS_OF_A_QUBIT = re.compile(r"^(repeat)(?=q\d+$)q")
_GROUP_OF_SETTINGS = re.compile(
    "config(s|uration)?|cfg|settings?|setup|params?|parameters|meta(data)?|snapshot|attrs|options|instruments?|hardware"
)
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")


@dataclass(frozen=True)
class ParsedHeader:
    """`stem` is the header without its unit. `factor` turns a unit of time into seconds."""

    stem: str
    words: tuple[str, ...]
    unit: str
    factor: float | None

    @cached_property
    def role(self) -> str | None:
        """One of the keys of `_ROLES`, or None."""
        found = [role for role, known in _ROLES.items() if known.intersection(self.words)]
        only = {role for role in found if self._says_only(role)}
        found = [role for role in found if role in only or role not in ("index", "repeat")]
        if self.words[:2] == ("in", "phase") or self.words[:1] == ("x",) or re.fullmatch("[+-][xyz]", self.stem):
            return "time" if self.factor else None
        if "aside" in found or ("sigma" in found and self.factor):
            return "aside"
        if self.factor:
            return "time"
        if "time" in found and _OTHER_UNITS.fullmatch(self.unit) and "signal" not in found:
            return "aside" if self.unit[-1] in "kz" else None  # T (K) is a temperature.
        if "sigma" not in found and not only and ("counts" in found or "signal" in found):
            return "counts" if "counts" in found else "signal"  # As in "signal at tau" and "counts, 8 pulses".
        return next((role for role in found if role in only), found[0] if found else None)

    @property
    def counts_steps(self) -> bool:
        """Whether an array of this name holds the order of a shuffled sweep, as "tau_index_list" does."""
        return not {"index", "indices", "idx", "ind", "inds"}.isdisjoint(self.words)

    def _says_only(self, role: str) -> bool:
        return all(word in _ROLES[role] or word in _FILLERS or word.isdigit() for word in self.words)

    @property
    def quadrature(self) -> int | None:
        """0 for I or a real part, 1 for Q or an imaginary part."""
        if "quadrature" in self.words or self.words[:2] == ("in", "phase"):
            return int("quadrature" in self.words)
        # In I_q0, the q is a qubit.
        words = sorted(zip(self.words, (*self.words[1:], ""), strict=False), key=lambda pair: pair[1].isdigit())
        return next((_QUADRATURES[word] for word, _ in words if word in _QUADRATURES), None)


def plain(text: str) -> str:
    """One spelling of micro, and no TeX."""
    text = unicodedata.normalize("NFKC", text[:200].replace("Âµ", "µ").replace("Î¼", "µ"))
    return re.sub(r"\\mu\s*|μ", "u", re.sub(r"\\(?:mathrm|text|rm)|\$", "", text)).replace("\\", "").strip()


def time_factor(unit: str) -> float | None:
    return TIME_UNITS.get(re.sub(r"^in |[ .{}]", "", plain(unit).lower()))


def given_unit(unit: str | None) -> float | None:
    """The factor of --unit, if it was given."""
    if unit is not None and not time_factor(unit):
        raise InputError(f"--unit {brief(unit)} is no unit of time. Use s, ms, us, ns or ps.")
    return None if unit is None else time_factor(unit)


def is_other_unit(unit: str) -> bool:
    """Whether this is a usual unit of something that is no time."""
    text = plain(unit).lower()
    return bool(_OTHER_UNITS.fullmatch(text)) or text in ("g", "t", "a", "ma", "ua", "w", "mw")


def folded(label: str) -> str:
    """The same text for labels that differ only in case, in Unicode form, or in how a spreadsheet marks text."""
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", label).casefold())
    return " ".join(text.removeprefix("'").replace("−", "-").replace("\u200b", "").split())


def answers_to(wanted: str, header: str, alias: str) -> bool:
    """Whether a user's name means this header, in any case and with or without its unit, or this alias.

    Where the alias is a path, dots may stand for its slashes, as in MATLAB.
    """
    names = (header, parse_name(header).stem, alias, alias.replace("/", "."))
    return wanted != "" and folded(wanted) in map(folded, names)


def names_settings(key: str) -> bool:
    """Whether a group of this name holds settings, as "config" and "pulse_params" do."""
    return any(map(_GROUP_OF_SETTINGS.fullmatch, parse_name(key).words[-1:]))


def visible(text: str) -> str:
    """On one line, and with each character that a terminal would obey written out, like \\x1b."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else " " if each.isspace() else ascii(each)[1:-1] for each in text)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def parse_name(header: str) -> ParsedHeader:
    text, unit = plain(header), ""
    brackets = list(_BRACKETS.finditer(text))
    if chosen := next((each for each in brackets if time_factor(each[1])), brackets[-1] if brackets else None):
        unit, text = chosen[1].strip().lower(), (text[: chosen.start()] + text[chosen.end() :]).strip()
    if unit in ("t", "tau", "τ"):
        return ParsedHeader(plain(header), ("signal",), "", None)  # C(t)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    words = re.findall(r"[^\W\d_]+|\d+", _parted(spaced))
    if not time_factor(unit) and _ends_in_time_unit(spaced, words):
        unit = words.pop()
        text = re.sub(r"([\W_]+in)?[\W_]*$", "", text[: text.lower().rfind(unit)])
    return ParsedHeader(text, tuple(words), unit, time_factor(unit))


def _parted(text: str) -> str:
    for joined in (_JOINED_TIME, _JOINED_QUBIT, _REPEATS_OF_A_QUBIT):
        text = joined.sub(r"\1 ", text)
    return text


def _ends_in_time_unit(text: str, words: list[str]) -> bool:
    """As delay_ns does. Counts/s is a rate, a lone S is a signal, and "min" is more often a minimum."""
    is_rate = re.search(r"(counts?|cts|1|rad|per) *[/ _] *[mun]?s$", text)
    return bool(words) and words[-1] in TIME_UNITS and not is_rate and text != "s" and words[-1] != "min"
