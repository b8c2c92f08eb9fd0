"""From data to fits: read, fit each series, then compare them with theory and with each other."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, Never

from nudd_hw.analysis import combining
from nudd_hw.analysis.axes import axis_fits
from nudd_hw.analysis.estimates import Curve, Fit, no_fit
from nudd_hw.analysis.models.choice import fit_trace
from nudd_hw.analysis.models.emulated import allowing_for_draws
from nudd_hw.analysis.models.order import NO_ORDER
from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.read_options import ColumnName
from nudd_hw.analysis.readers.reading import SourceReading, read_source
from nudd_hw.analysis.results import FitResults
from nudd_hw.analysis.scaling import fit_scaling, scalings
from nudd_hw.analysis.trace import Trace
from nudd_hw.errors import InputError, nearest
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.progress import Progress, silent

if TYPE_CHECKING:
    from nudd_hw.analysis.predictions import Predictions
    from nudd_hw.spec.spec import Spec

_ORIGIN = ("simulated", "model", "engine", "realizations", "accuracy", "seed", "version", "inputs")
# Families whose order does not grow with their pulses.
_JUDGED_BY_T2 = ("free", "hahn", "cpmg", "xy4", "xy8", "xy16", "kdd", "ur")


@checked
def fit(
    source: Any,
    *,
    spec: "PathLike | Spec | None" = None,
    time: ColumnName | None = None,
    signal: ColumnName | Sequence[ColumnName] | None = None,
    sigma: ColumnName | None = None,
    shots: str | float | None = None,
    group: ColumnName | Sequence[ColumnName] | None = None,
    iq: str | Sequence[ColumnName] | None = None,
    unit: str | None = None,
    time_factor: float | str = 1.0,
    calibration_points: int | bool | None = None,
    alternating: bool | None = None,
    layout: str | None = None,
    sheet: str | None = None,
    run: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    model: str = "auto",
    quantity: str | None = None,
    fix: Mapping[str, float | str] | None = None,
    start: float | str | None = None,
    stop: float | str | None = None,
    progress: Progress = silent,
    **misspelt: Never,
) -> FitResults:
    """Fit decay times and decoupling orders, with 95% intervals.

    The keywords are the flags of `nudd fit`. What is not given is guessed, and the result's `reading` says how.
    A column is given by its name, or by its number from 1.

    Args:
        source: A path, a Table, a data frame, a mapping of names to arrays, a 2-D array, or a tuple
            (time, signal) or (time, signal, sigma).
        spec: A spec or its file. Fitted orders are compared with those of its sequence.
        time: The column of times.
        signal: The column or columns to fit.
        sigma: The column of standard errors, or "none".
        shots: The number of shots a point, the name of their column, or "none".
        group: The column or columns that tell series apart, or "none".
        iq: The I and Q columns, which are projected on their main axis.
        unit: The unit of the times: "s", "ms", "us" or "ns".
        time_factor: Multiplies the times: a number, or text like "2N" for N pulses.
        calibration_points: How many of the last rows calibrate the signal. 0 for none.
        alternating: Whether to fit the difference of two traces. By default, where the data say that they alternate.
        layout: Whether a trace runs along "columns" or "rows".
        sheet: The sheet of a workbook, or a group, struct or log in the file.
        run: The number of the run in a QCoDeS database.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file.
        model: "auto", "exponential", "stretched", "oscillating", "envelope", "biexponential", "magnitude" or "power".
        quantity: What the signal is, for an order: "amplitude", "infidelity" or "survival".
        fix: Parameters to hold, like {"B": 0, "T2": "20 us"}. Bare numbers are in SI units.
        start: Earlier points are left out. In seconds, or text like "2 us".
        stop: Later points are left out. In the same forms.
        progress: Called with the number of series that are done, and their total.
        **misspelt: Any other keyword raises an InputError that names the nearest right one.

    Returns:
        One fit for each series, found by number or name: `results[0].t2`, `results["+x"].order`.

    Example:
        >>> import numpy as np
        >>> from nudd_hw import fit
        >>> time = np.linspace(0, 80, 40)
        >>> signal = np.exp(-time / 20) + np.random.default_rng(1).normal(0, 0.005, 40)
        >>> t2 = fit((time, signal), unit="us")[0].t2
        >>> print(f"{t2.value * 1e6:.0f} us")
        20 us
    """
    if misspelt:
        name, known = min(misspelt), [field.name for field in fields(FitOptions)]
        raise InputError(f"fit has no option {name!r}. {nearest(name, known)}")
    options = FitOptions(
        time=time,
        signal=signal,
        sigma=sigma,
        shots=shots,
        group=group,
        iq=iq,
        unit=unit,
        time_factor=time_factor,
        calibration_points=calibration_points,
        alternating=alternating,
        layout=layout,
        sheet=sheet,
        run=run,
        decimal=decimal,
        encoding=encoding,
        model=model,
        quantity=quantity,
        fix={} if fix is None else fix,
        start=start,
        stop=stop,
    )
    return _fit_source(source, options, _predictions(spec), progress)


def _fit_source(source: Any, options: FitOptions, predictions: "Predictions | None", progress: Progress) -> FitResults:
    read = read_source(source, options)
    if read.stated_t2:
        return _of_stated_t2(read)
    traces, notes = _combined(read.traces, options)
    fits = []
    for trace in traces:
        fitted = _fit_series(trace, options, predictions)
        fits.append(replace(fitted, pulses=trace.pulses, sequence=trace.sequence))
        progress(len(fits), len(traces))
    axes = [predictions.judged_axis(each, axis) if predictions else each for axis, each in axis_fits(traces, fits)]
    own_table = any(trace.quantity for trace in traces)
    return FitResults(
        tuple(fits),
        tuple(axes),
        tuple(scalings(traces, fits)),
        source=read.name,
        reading=(*read.notes, *notes),
        time_unit="s" if read.in_seconds else None,
        warnings=tuple(read.warnings),
        origin={key: read.settings[key] for key in _ORIGIN if key in read.settings and own_table},
        inputs=_inputs_hash(traces, options),
        order_expected=predictions is not None or _expects_order(traces, options),
    )


def _expects_order(traces: Sequence[Trace], options: FitOptions) -> bool:
    """Whether the flags ask for an order, or the data are our own table of a sequence that is built to have one."""
    if options.model == "power" or options.quantity:
        return True
    return any(trace.quantity and (trace.sequence or {}).get("family") not in _JUDGED_BY_T2 for trace in traces)


def _combined(traces: list[Trace], options: FitOptions) -> tuple[list[Trace], list[str]]:
    """The traces to fit, and notes on how they came from those that were read."""
    paired = traces if options.alternating is False else combining.with_halves_subtracted(traces)
    joined = combining.with_counts_joined(paired)
    notes = [combining.ALTERNATING_NOTE] if len(paired) < len(traces) else []
    if len(joined) < len(paired):
        notes.append(combining.JOINED_NOTE)
    return joined, notes


def _fit_series(trace: Trace, options: FitOptions, predictions: "Predictions | None") -> Fit:
    counts = trace.pulses_by_point
    if counts is not None and trace.time[0] == trace.time[-1]:
        reason = (
            f"Every pulse count has the one duration {trace.show(trace.time[0])}, so there is no T2. The plot shows "
            "the survival against the count. For T2 against it, sweep the duration too."
        )
        return no_fit(trace, reason, Curve(trace.time, trace.value, trace.signal_name, pulses=counts))
    fitted = fit_trace(trace, options, wants_order=predictions is not None)
    if trace.draws:
        fitted = allowing_for_draws(fitted, trace, options)
    if counts is not None:
        # An order is the slope of one sequence that is stretched, and here each point has its own.
        kept = [warning for warning in fitted.warnings if NO_ORDER not in warning]
        reason = f"The pulse count grows with the time, as at a fixed spacing, {NO_ORDER}."
        return replace(fitted, order=None, warnings=(*kept, reason))
    return predictions.judged(fitted, trace) if predictions else fitted


def _of_stated_t2(read: SourceReading) -> FitResults:
    points = read.stated_t2
    return FitResults(
        tuple(Fit(f"N={count:g}", "none", t2=t2, pulses=count) for count, t2 in points),
        scalings=(fit_scaling("", points),),
        source=read.name,
        reading=tuple(read.notes),
        time_unit="s" if read.in_seconds else None,
        inputs=hashlib.sha256(repr(points).encode()).hexdigest()[:16],
    )


def _predictions(spec: "PathLike | Spec | None") -> "Predictions | None":
    if spec is None:
        return None
    from nudd_hw.analysis.predictions import Predictions
    from nudd_hw.spec.spec import load_spec

    return Predictions.of(load_spec(spec))


def _inputs_hash(traces: Sequence[Trace], options: FitOptions) -> str:
    digest = hashlib.sha256(repr((options.model, options.quantity, sorted(options.fixed().items()))).encode())
    for trace in traces:
        digest.update(trace.series.encode(errors="replace"))
        for values in (trace.time, trace.value, trace.sigma, trace.shots, trace.log_value):
            digest.update(b"" if values is None else values.tobytes())
    return digest.hexdigest()[:16]
