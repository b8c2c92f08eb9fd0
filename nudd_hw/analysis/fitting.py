"""From data to fits: read, fit each series, then compare them with theory and with each other."""

import hashlib
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from nudd_hw.analysis.axes import axis_fits
from nudd_hw.analysis.estimates import Estimate, Fit
from nudd_hw.analysis.models.choice import fit_trace
from nudd_hw.analysis.options import FitOptions
from nudd_hw.analysis.readers.sources import path_of, read_sheet
from nudd_hw.analysis.readers.stated_t2 import stated_t2
from nudd_hw.analysis.readers.traces import read_traces
from nudd_hw.analysis.results import FitResults
from nudd_hw.analysis.scaling import fit_scaling, scalings
from nudd_hw.analysis.trace import Trace
from nudd_hw.errors import InputError, located, nearest
from nudd_hw.files import PathLike
from nudd_hw.progress import Progress, silent

if TYPE_CHECKING:
    from nudd_hw.analysis.predictions import Predictions
    from nudd_hw.spec.spec import Spec

_ORIGIN = ("simulated", "model", "engine", "realizations", "seed", "version", "inputs")


def fit(source: Any, *, spec: "PathLike | Spec | None" = None, progress: Progress = silent, **flags: Any) -> FitResults:
    """Fit decay times and decoupling orders, with 95% intervals.

    `source` is a path, a Table, a data frame, a mapping of names to arrays, a 2-D array, or a tuple
    (time, signal) or (time, signal, sigma). With `spec`, fitted orders are compared with its own.

    The other keywords are the flags of `nudd fit`: time, signal, sigma, shots, group, iq, unit,
    time_factor, calibration_points, alternating, layout, sheet, decimal, encoding, model, quantity,
    fix (a mapping like {"B": 0}), start and stop. Columns are names, or numbers from 1.
    """
    known = [field.name for field in fields(FitOptions)]
    if unknown := sorted(flags.keys() - known):
        raise InputError(f"fit has no option {unknown[0]!r}. {nearest(unknown[0], known)}")
    options, predictions, path = FitOptions(**flags), _predictions(spec), path_of(source)
    sheet, name = read_sheet(source, options), path.name if path else "the data"
    with located(str(path)) if path else nullcontext():
        if stated := stated_t2(sheet, options):
            return _of_stated_t2(*stated, name, sheet.notes)
        traces = read_traces(sheet, options)
    fits = []
    for trace in traces:
        fitted = fit_trace(trace, options, wants_order=predictions is not None)
        fits.append(predictions.judged(fitted, trace) if predictions else fitted)
        progress(len(fits), len(traces))
    axes = [predictions.judged_axis(each, axis) if predictions else each for axis, each in axis_fits(traces, fits)]
    own_table = any(trace.quantity for trace in traces)
    return FitResults(
        tuple(fits),
        tuple(axes),
        tuple(scalings(traces, fits)),
        source=name,
        reading=tuple(sheet.notes),
        time_unit="s" if traces[0].in_seconds else None,
        warnings=tuple(dict.fromkeys(sheet.warnings)),
        origin={key: sheet.settings[key] for key in _ORIGIN if key in sheet.settings and own_table},
        inputs=_inputs_hash(traces, options),
    )


def _of_stated_t2(points: list[tuple[float, Estimate]], in_seconds: bool, name: str, notes: list[str]) -> FitResults:
    return FitResults(
        tuple(Fit(f"N={count:g}", "none", t2=t2) for count, t2 in points),
        scalings=(fit_scaling("", points),),
        source=name,
        reading=tuple(notes),
        time_unit="s" if in_seconds else None,
        inputs=hashlib.sha256(repr(points).encode()).hexdigest()[:16],
    )


def _predictions(spec: "PathLike | Spec | None") -> "Predictions | None":
    if spec is None:
        return None
    from nudd_hw.analysis.predictions import Predictions
    from nudd_hw.spec.spec import load_spec

    return Predictions(load_spec(spec))


def _inputs_hash(traces: Sequence[Trace], options: FitOptions) -> str:
    digest = hashlib.sha256(repr((options.model, options.quantity, sorted(options.fixed().items()))).encode())
    for trace in traces:
        digest.update(trace.series.encode(errors="replace"))
        for values in (trace.time, trace.value, trace.sigma, trace.shots, trace.log_value):
            digest.update(b"" if values is None else values.tobytes())
    return digest.hexdigest()[:16]
