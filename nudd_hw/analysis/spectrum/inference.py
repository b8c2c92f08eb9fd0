"""From decays to a spectrum: search for a model, settle the errors, and then ask how far it can be trusted."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import sem

from nudd_hw.analysis.estimates import Z95, Estimate
from nudd_hw.analysis.spectrum import verdicts
from nudd_hw.analysis.spectrum.checks import check_curve, prediction_losses
from nudd_hw.analysis.spectrum.components import LinePart, NoisePart, PowerPart
from nudd_hw.analysis.spectrum.curves import MeasuredDecay, PulseTurn
from nudd_hw.analysis.spectrum.gathering import GatheredDecays
from nudd_hw.analysis.spectrum.joint_fit import JointFit, WeightedPoints, settle
from nudd_hw.analysis.spectrum.kernel import NoiseKernel
from nudd_hw.analysis.spectrum.reach import measured_band, unseen_noise
from nudd_hw.analysis.spectrum.result import NoiseSpectrum, SpectralLine, SpectrumPart
from nudd_hw.analysis.spectrum.search import ModelSearch, has_same_lines, is_same_model
from nudd_hw.analysis.spectrum.uncertainty import Plausible
from nudd_hw.analysis.spectrum.weighting import Weighting
from nudd_hw.errors import InputError, brief
from nudd_hw.progress import Progress
from nudd_hw.spec.noise_file import NoiseModel
from nudd_hw.units import seconds

_FEWEST_POINTS = 6
# The search is repeated if its own residuals change the errors by more than this factor.
_SETTLED_ERRORS, _MOST_SEARCHES = 1.1, 3
# The bar counts this many moves for the search, whose length is not known before.
_SEARCH_STEPS = 30
# Models this far behind the best cannot become its rivals by a small change of the errors.
_HOPELESS = 40
# Where no model fits, this many are compared by their predictions, if there are this many curves.
_PREDICTORS, _FEWEST_TO_PREDICT = 6, 3
# If a part's shape is open and its power is this vague, a factor of 100, only the limits of the search bound it.
_VAGUE = math.log(100)


def infer_spectrum(
    data: GatheredDecays, pulse: PulseTurn | None, t1: float | None, progress: Progress
) -> NoiseSpectrum:
    curves = data.curves
    _check_point_count(curves)
    if pulse:
        _check_pulses_fit(curves, pulse)
    total, moves = _SEARCH_STEPS + len(curves) + 2, itertools.count(1)
    progress(0, total)
    kernel, weighting = NoiseKernel(curves, pulse), Weighting(curves, t1)
    search = ModelSearch(kernel, weighting.unexplained, lambda: progress(min(next(moves), _SEARCH_STEPS), total))
    fit = _best_fit(search, weighting)
    by_prediction = False
    if verdicts.misses(weighting.misfit(fit), curves):
        weighting.allow_for_misfit(fit)
        fit = _reweighted(fit, search, weighting.points())
        if by_prediction := len(curves) >= _FEWEST_TO_PREDICT:
            fit = _best_predictor(fit, search)
        weighting.allow_for_misfit(fit)
        fit = _reweighted(fit, search, weighting.points())
    verdicts.require_decay(fit, kernel.longest)
    band = measured_band(fit, kernel)
    if band is None:
        raise InputError(
            "the data determine no spectrum: no point shows a partial loss of coherence beyond its error. "
            "Measure more points where the signal falls, or average longer."
        )
    misfit, errors = weighting.misfit(fit), weighting.errors_without_misfit(fit)
    if misfit.correlation:
        fit = _reweighted(fit, search, replace(fit.points, weights=fit.points.weights / misfit.inflation))
    checks = []
    for number, curve in enumerate(curves):
        checks.append(check_curve(fit, curve, number, errors))
        progress(_SEARCH_STEPS + len(checks), total)
    plausible = Plausible(fit, search, misfit.freedom)
    estimates = {part: _estimates(plausible, part, data.draw_error) for part in fit.parts}
    progress(total - 1, total)
    lines = sorted(fit.lines, key=lambda line: -line.values[0])
    measured = {
        "band": band,
        "alternatives": [[part.entry() for part in draw.parts] for draw in plausible.draws()],
        "unseen": unseen_noise(fit, search.grid),
    }
    # The spectrum holds all pure dephasing, so a calibration's T2 must not count again. Without T1 it holds that too.
    relaxation = {"t1": t1, "t2": 2 * t1} if t1 else {"decay_from_calibration": False}
    noise = {"spectra": [part.entry() for part in (*lines, *fit.smooth_parts)], "measured": measured, **relaxation}
    model = verdicts.model_name(fit)
    decays = "decay" if len(curves) == 1 else "decays"
    if data.simulated:
        decays = f"simulated {decays}"
    description = f"Fitted to {len(curves)} {decays}: {model}."
    warnings = [
        *data.warnings,
        *verdicts.misfit_warnings(fit, misfit, curves, checks),
        *verdicts.level_warnings(fit, curves, errors),
        *verdicts.line_warnings(plausible, band),
        *verdicts.design_warnings(curves, band),
        *verdicts.static_noise_warnings(fit, curves, band),
        *_open_values(estimates, band),
    ]
    result = NoiseSpectrum(
        model=model,
        why=verdicts.why(plausible, search, by_prediction=by_prediction),
        peaks=tuple(SpectralLine(**estimates[line], profile=line.profile) for line in lines),
        background=tuple(
            SpectrumPart(part.title, estimates[part], kernel.reference if isinstance(part, PowerPart) else None)
            for part in fit.smooth_parts
        ),
        band=band,
        checks=tuple(checks),
        misfit=math.sqrt(misfit.excess),
        misses=verdicts.misses(misfit, curves) or verdicts.goes_negative(fit, curves, errors),
        noise_model=NoiseModel.parse({"description": description, "noise": noise}, "the fitted spectrum"),
        sources=tuple(data.names),
        reading=tuple(data.notes),
        warnings=tuple(warnings),
        simulated=data.simulated,
        inputs=_inputs_hash(curves, pulse, t1),
    )
    progress(total, total)
    return result


def _check_point_count(curves: list[MeasuredDecay]) -> None:
    settings = {
        (duration, pattern)
        for curve in curves
        for duration, pattern in zip(curve.durations, curve.patterns, strict=True)
        if duration > 0
    }
    if len(settings) < _FEWEST_POINTS:
        raise InputError(
            f"{len(settings)} different points determine no spectrum. Measure at least {_FEWEST_POINTS}, and better "
            "20 durations for each of three pulse counts."
        )


def _check_pulses_fit(curves: list[MeasuredDecay], pulse: PulseTurn) -> None:
    for curve in curves:
        for duration, pattern in zip(curve.durations, curve.patterns, strict=True):
            if 0 < duration * pattern.shortest_interval < pulse.duration * (1 - 1e-6):
                raise InputError(
                    f"series {brief(curve.name)}: {len(pattern)} pulses of {seconds(pulse.duration)} do not fit in "
                    f"{seconds(duration)}. Check --calibration and --time-factor, or leave it out with --start."
                )


def _best_fit(search: ModelSearch, weighting: Weighting) -> JointFit:
    starts = search.first_fits(weighting.points())
    while weighting.loosen_levels(starts[0]):
        starts = search.first_fits(weighting.points())
    fit = search.improved(starts[0])
    if verdicts.misses(weighting.misfit(fit), weighting.curves):
        fit = search.second_opinion(fit, starts)
    for _ in range(_MOST_SEARCHES):
        change, loosened = weighting.update_errors(fit), weighting.loosen_levels(fit)
        _reweighted(fit, search, weighting.points())
        fit = min(search.tried, key=search.score)
        if change < _SETTLED_ERRORS and not loosened:
            break
        fit = search.improved(fit)
    return fit


def _reweighted(fit: JointFit, search: ModelSearch, points: WeightedPoints) -> JointFit:
    """Moves the fit, and all models that were tried, to the same points with other weights."""
    moved = settle(JointFit(points, fit.parts))
    others = [JointFit(points, other.parts) for other in search.tried if not is_same_model(other, fit)]
    hopeless = search.score(moved) + _HOPELESS
    search.tried = [moved, *(settle(other) if search.score(other) < hopeless else other for other in others)]
    return moved


def _best_predictor(fit: JointFit, search: ModelSearch) -> JointFit:
    """Where no model fits, chi-squared favours those that bend to one curve's faults. Predicting the curves does not.

    The lines stay. The smooth parts may be those of the fit, or any with no more values.
    """
    alike = [other for other in search.tried if has_same_lines(other, fit)]
    simpler = [settle(other) for other in alike if len(other.values) <= len(fit.values)]
    losses = {other: prediction_losses(other) for other in sorted(simpler, key=search.score)[:_PREDICTORS]}
    least = min(losses.values(), key=np.mean)
    # The usual rule of cross-validation: the simplest model within one standard error of the best.
    good = [other for other, own in losses.items() if np.mean(own - least) <= sem(own - least)]
    return min(good, key=lambda other: (len(other.values), np.mean(losses[other])))


def _estimates(plausible: Plausible, part: NoisePart, draw_error: float) -> dict[str, Estimate | None]:
    """A positive value with no lower bound reaches down to 0. One with no upper bound is not determined."""
    estimates: dict[str, Estimate | None] = {}
    intervals = [plausible.interval(part, which) for which in range(len(part.values))]
    has_open_shape = not isinstance(part, LinePart) and np.isinf(intervals[1:]).any()
    for reported, value, (low, high) in zip(part.reported, part.values.tolist(), intervals, strict=True):
        if reported is part.reported[0]:
            if has_open_shape and high - low > _VAGUE:
                high = math.inf
            shared = Z95 * draw_error
            low, high = value - math.hypot(value - low, shared), value + math.hypot(high - value, shared)
        is_open = math.isinf(high) or math.isinf(reported.shown(low))
        estimates[reported.name] = None if is_open else Estimate(value, low, high).mapped(reported.shown)
    return estimates


def _open_values(estimates: dict[NoisePart, dict[str, Estimate | None]], band: tuple[float, float]) -> Iterator[str]:
    for part, values in estimates.items():
        if names := [name for name, estimate in values.items() if estimate is None]:
            if isinstance(part, LinePart):
                remedy = f"Sweep the spacing finely about {verdicts.spacing_for(part)}, with few pulses and with many."
            else:
                low, high = map(verdicts.hertz, band)
                remedy = f"Fewer pulses or a free decay would show the noise below {low}, and more that above {high}."
            yield f"The data do not bound the {' or '.join(names)} of the {verdicts.part_name(part)}. {remedy}"


def _inputs_hash(curves: list[MeasuredDecay], pulse: PulseTurn | None, t1: float | None) -> str:
    digest = hashlib.sha256(repr((t1, pulse and (pulse.duration, pulse.angles.tolist()))).encode())
    for curve in curves:
        digest.update(repr((curve.levels, list(map(len, curve.patterns)))).encode())
        for values in (curve.durations, curve.values, curve.sigma, curve.shots, curve.patterns[-1].times):
            digest.update(b"" if values is None else np.asarray(values).tobytes())
    return digest.hexdigest()[:16]
