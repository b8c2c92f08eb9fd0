"""Which column is the time, which are signals, and which tell series apart. A flag overrides each guess."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nudd_hw.analysis.read_options import ColumnName, ReadOptions, column_list
from nudd_hw.analysis.readers.remedies import ColumnChoiceError
from nudd_hw.analysis.readers.series import group_columns
from nudd_hw.analysis.readers.sheet import Column, Sheet
from nudd_hw.analysis.readers.time_columns import runs_up, time_columns
from nudd_hw.errors import InputError, brief, listing

_OUTCOME = re.compile(r"(?:n|counts?|num)?[\W_]*([01])[\W_]*", re.IGNORECASE)
_CHANNEL_WORDS = re.compile("[xyabuvw]|ch(an|annel)?|adc|volt(age)?|signal|value|data|demod|cos|sin|quad|col|arr")
# An unnamed column that stays under this share of the signal's range may hold its errors.
_LARGEST_ERROR_SHARE = 0.3


@dataclass(frozen=True)
class SignalColumns:
    """The columns of one trace. `second` is its Q, its alternate, or its count of the other outcome."""

    time: Column
    first: Column
    second: Column | None = None
    combine: str | None = None
    sigmas: tuple[Column, ...] = ()
    shots: Column | int | None = None

    @property
    def columns(self) -> list[Column]:
        parts = (self.time, self.first, self.second, *self.sigmas, self.shots)
        return [column for column in parts if isinstance(column, Column)]


def find_signals(sheet: Sheet, options: ReadOptions) -> tuple[list[SignalColumns], list[Column]]:
    """The signals, and the columns that group their rows."""
    named = _all(sheet, "--signal", options.signal)
    quadratures = _all(sheet, "--iq", column_list(options.iq, split=True))
    if len(quadratures) == 1 and np.iscomplexobj(quadratures[0].values):
        named, quadratures = named + quadratures, []
    elif options.iq and len(quadratures) != 2:
        raise InputError(f"--iq {brief(options.iq)} must name two columns, like --iq 2,3.")
    claimed = [*named, *quadratures, *_all(sheet, "--sigma", options.sigma), *_all(sheet, "--group", options.group)]
    times, index = time_columns(sheet, options, claimed)
    rest = [column for column in sheet.columns if column not in times and column is not index]
    if options.group is None:
        # The only thing that was measured is the signal, even if it has a name like "state".
        measured = [column for column in rest if column.swept is False]
        claimed += measured if len(measured) == 1 else []
        groups = group_columns([column for column in rest if column not in claimed], times[0])
    else:
        groups = _all(sheet, "--group", options.group)
        labels = [c for c in rest if groups and c not in claimed and c.name.role == "label" and not c.is_numeric]
        if joined := [column for column in labels if np.ptp(column.keys) > 0]:
            flags = " ".join(f"--group {column.number}" for column in joined)
            sheet.notes.append(f"Rows are not told apart by {listing(joined)}. For that, also give {flags}.")
    rest = [column for column in rest if column not in groups and column.is_numeric]
    for column in (*named, *quadratures):
        if column not in rest:
            raise InputError(f"{column} cannot be a signal: it is the time or a group, or holds no numbers.")
    signals = []
    for time, following in zip(times, [*times[1:], None], strict=True):
        own = rest if len(times) == 1 else _between(rest, time, following)
        chosen, pair = [column for column in named if column in own], [c for c in quadratures if c in own]
        if chosen or pair or not (named or quadratures):
            signals += _signals_of(sheet, time, own, chosen, pair, options)
    if not signals:
        raise ColumnChoiceError(f"no signal was found among {listing(sheet.columns, 20)}.", times)
    return signals, groups


def _between(columns: list[Column], time: Column, next_time: Column | None) -> list[Column]:
    after = [column for column in columns if column.number > time.number]
    return [column for column in after if next_time is None or column.number < next_time.number]


def _with_role(columns: list[Column], role: str) -> list[Column]:
    return [column for column in columns if column.name.role == role]


def _all(sheet: Sheet, flag: str, wanted: ColumnName | Sequence[ColumnName] | None) -> list[Column]:
    return [sheet.find(flag, name) for name in column_list(wanted)]


def _signals_of(
    sheet: Sheet, time: Column, columns: list[Column], named: list[Column], pair: list[Column], options: ReadOptions
) -> list[SignalColumns]:
    others = [column for column in columns if column not in (*named, *pair)]
    shots = _shots(sheet, others, options)
    sigmas = [column for column in others if column.name.role == "sigma"]
    given_sigma = _all(sheet, "--sigma", options.sigma)
    free = [c for c in others if c is not shots and c not in given_sigma and not c.swept]
    if pair:
        signals = [SignalColumns(time, pair[0], pair[1], "project")]
    elif named:
        signals = [SignalColumns(time, column) for column in named]
    else:
        signals = _guess(sheet, time, free, shots is not None)
    sigmas = [column for column in sigmas if all(column not in signal.columns for signal in signals)]
    if options.sigma is not None:
        sigmas = given_sigma
    alternating = sheet.settings.get("alternating", "").lower() == "true" and not named
    if (alternating if options.alternating is None else options.alternating) and not pair:
        if len(signals) not in (1, 2):
            raise InputError(
                f"alternating data have two traces, not {len(signals)}. To fit each alone, give --no-alternating."
            )
        second = signals[1].first if len(signals) == 2 else None
        errors = tuple(sigmas) if len(sigmas) == len(signals) else ()
        return [SignalColumns(time, signals[0].first, second, "subtract" if second else "interleaved", errors)]
    _suggest_iq(sheet, signals, columns)
    return [
        replace(signal, shots=shots, sigmas=tuple(given_sigma) or _sigma_of(signal, sigmas, columns, shots))
        if signal.combine is None
        else signal
        for signal in signals
    ]


def _shots(sheet: Sheet, columns: list[Column], options: ReadOptions) -> Column | int | None:
    if options.shots == "none":
        return None
    if options.shots is not None:
        if not re.fullmatch(r"-?[\d.]+(e\d)?", str(options.shots)):
            return sheet.find("--shots", str(options.shots))
        if not re.fullmatch(r"[1-9]\d{0,14}(\.0|e\d)?", str(options.shots)):
            raise InputError(f"--shots {brief(options.shots)} is no number of shots. Give a whole number from 1.")
        return int(float(options.shots))
    whole = [column for column in columns if column.is_whole and column.numbers.max() > 0 and not column.swept]
    counted = any(column.name.role == "counts" for column in columns)
    for column in whole:
        total = counted and column.name.words in (("n",), ("total",), ("total", "counts"), ("n", "total"))
        if total or (column.name.role == "shots" and column.name.words != ("shot",)):
            return column
    stated = sheet.settings.get("shots", "")
    return int(stated) if counted and re.fullmatch(r"[1-9]\d{0,14}", stated) else None


def _guess(sheet: Sheet, time: Column, columns: list[Column], has_shots: bool) -> list[SignalColumns]:
    by_role = {role: _with_role(columns, role) for role in ("signal", "sigma")}
    outcomes = {match[1]: c for c in columns if (match := _OUTCOME.fullmatch(c.header)) and c.is_whole}
    if len(outcomes) == 2 and not by_role["signal"]:
        return [SignalColumns(time, outcomes["0"], outcomes["1"], "outcomes")]
    likely = [
        c for c in columns if c.name.role in (None, "signal", "counts", "pulses", "label") or _only_sounds_like_time(c)
    ]
    likely = [column for column in likely if column.varies or column in by_role["signal"]] or likely[:1]
    real = [column for column in likely if column.name.quadrature == 0]
    imaginary = [column for column in likely if column.name.quadrature == 1]
    stems = {column.name.stem.lower() for column in likely}
    if any(stem.endswith("x") and f"{stem[:-1]}y" in stems for stem in stems):  # The two outputs of a lock-in.
        return [SignalColumns(time, column) for column in likely]
    if real and len(real) == len(imaginary):
        return [SignalColumns(time, i, q, "project") for i, q in zip(real, imaginary, strict=True)]
    counts = _with_role(likely, "counts") if has_shots else []
    chosen = counts or _with_role(likely, "signal") or likely or by_role["sigma"][:1]
    chosen = chosen or (columns if len(columns) == 1 and columns[0].name.role == "aside" else [])
    if len(chosen) == 2 and not chosen[1].header and _looks_like_errors(*chosen):
        sheet.warnings.append(
            f"{str(chosen[1]).capitalize()} has no name and was not used. If it holds standard errors or shots, give "
            f"--sigma {chosen[1].number} or --shots; if it is a trace, --signal {chosen[1].number}."
        )
        chosen = chosen[:1]
    return [SignalColumns(time, column) for column in chosen]


def _suggest_iq(sheet: Sheet, signals: list[SignalColumns], columns: list[Column]) -> None:
    """Where two signals may be the channels of one mixer, or one quadrature is fitted without the other."""
    if any(signal.combine for signal in signals):
        return
    pair = [signal.first for signal in signals]
    if len(pair) == 1 and pair[0].name.quadrature is not None:
        pair += [column for column in columns if column.name.quadrature == 1 - pair[0].name.quadrature]
        pair.sort(key=lambda column: column.name.quadrature or 0)
    elif twins := _named_as_twins(pair):
        pair = twins
    elif not all(map(_is_channel, pair)):
        return
    if len(pair) == 2 and not any(np.iscomplexobj(column.values) for column in pair):
        sheet.notes.append(f"If {pair[0]} and {pair[1]} are I and Q, give --iq {pair[0].number},{pair[1].number}.")


def _named_as_twins(columns: list[Column]) -> list[Column]:
    """The first two whose names differ only by an i and a q at one end, as avgi and avgq do."""
    by_name = {column.name.stem.lower(): column for column in columns}
    for name, column in by_name.items():
        for twin in (re.sub("i$", "q", name), re.sub("^i", "q", name)):
            if twin != name and twin in by_name:
                return [column, by_name[twin]]
    return []


def _is_channel(column: Column) -> bool:
    """Whether the header is empty, or names an input of an instrument and no experiment."""
    words = [word for word in column.name.words if not word.isdigit()]
    return not column.header or (bool(words) and bool(_CHANNEL_WORDS.fullmatch(words[-1])))


def _only_sounds_like_time(column: Column) -> bool:
    """As C_t and "T2 echo" do."""
    return column.name.role == "time" and not (column.name.factor or column.in_seconds or runs_up(column))


def _looks_like_errors(signal: Column, other: Column) -> bool:
    return bool(other.numbers.min() >= 0 and other.numbers.max() < _LARGEST_ERROR_SHARE * np.ptp(signal.numbers))


def _sigma_of(signal: SignalColumns, sigmas: list[Column], columns: list[Column], shots: object) -> tuple[Column, ...]:
    """Error columns follow the order of the signals, or each stands right after its own."""
    peers = [c for c in columns if c is not shots and c.name.role == signal.first.name.role and c not in sigmas]
    if signal.first in peers and len(sigmas) == len(peers):
        return (sigmas[peers.index(signal.first)],)
    return tuple(column for column in sigmas if column.number == signal.first.number + 1)
