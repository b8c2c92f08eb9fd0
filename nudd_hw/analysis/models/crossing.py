"""T2 of one emulated qubit, as the time at which its coherence falls to 1/e.

An emulation knows the survival with no loss and with all coherence lost, so no shape of decay has to be assumed.
With coherence = exp(-chi), log chi against log t is taken to be a straight line plus a smooth departure, as a
Gaussian process. The interval then covers the shots, the shared draws, and the gaps between the points.
"""

import math

import numpy as np

from nudd_hw.analysis.estimates import Z95, Estimate
from nudd_hw.analysis.trace import Trace
from nudd_hw.arrays import Array

ONE_OVER_E = math.exp(-1)
# A trace that ends above this coherence would need too long an extrapolation.
LATEST_END = 0.6
# A point is clearly above or below a level if it is this many standard deviations from it.
_CLEARLY = 3.5
# A coherence this far below 0 is a fringe, not a decay.
_FRINGE = -0.05
# Places are the log chi of a first straight line. Points are used from a loss of 0.3% to a coherence of 0.1%.
_PLACES, _FEWEST_POINTS, _MOST_POINTS = (-5.0, 2.0), 4, 150
# The departure changes over this many e-folds of chi. Its least size gives the curvature of a Lorentzian spectrum's
# crossover, or of slow noise on top of T1. The larger sizes are taken where the points ask for them.
_SMOOTHNESS, _DEPARTURES = 4.0, (0.6, 1.5, 4.0, 10.0)
# The first line is only a guess: this is the variance of its offset and its slope.
_LINE_VARIANCE = 25.0
# The first line passes through the crossing and the last point above this coherence. Its slope stays in this range.
_EARLY, _SLOPES = 0.8, (0.5, 40.0)
# Beyond these values of log chi a point tells nothing in floats.
_LOG_CHIS = (-20.0, 3.0)
_ROUNDING_VARIANCE, _ITERATIONS = 1e-8, 8
_GRID = np.linspace(-4, 4, 801)


def coherence_of(trace: Trace) -> Array:
    assert trace.levels
    unharmed, mixed = trace.levels
    return (trace.value - mixed) / (unharmed - mixed)


def one_over_e_time(trace: Trace) -> Estimate | None:
    """None if the trace does not come near 1/e, does not stay below it, or leaves the time open."""
    trace = trace.take(trace.time > 0)
    if len(np.unique(trace.time)) < _FEWEST_POINTS or not _falls_once(trace):
        return None
    log_time = np.log(trace.time)
    centre, slope = _first_line(log_time, coherence_of(trace))
    places = slope * (log_time - centre)
    near = _near_the_crossing(places)
    mean, deviation = _log_chi_on_the_grid(trace.take(near), places[near])
    roots = [_root(mean + side * Z95 * deviation, mean) for side in (0, 1, -1)]
    if any(map(math.isnan, roots)):
        return None
    return Estimate(*roots).mapped(lambda place: math.exp(centre + place / slope))


def _shot_variance(trace: Trace, coherence: Array) -> Array:
    """Of the coherence, if it has these values."""
    assert trace.levels
    unharmed, mixed = trace.levels
    if trace.shots is None:
        return np.zeros(len(trace))
    survival = np.clip(mixed + (unharmed - mixed) * coherence, 0, 1)
    return np.asarray((survival * (1 - survival) + 1 / trace.shots) / trace.shots / (unharmed - mixed) ** 2)


def _sigma(trace: Trace) -> Array:
    assert trace.levels and trace.draws
    from_draws = trace.draws.sigma / (trace.levels[0] - trace.levels[1])
    return np.asarray(np.sqrt(_shot_variance(trace, coherence_of(trace)) + from_draws**2))


def _falls_once(trace: Trace) -> bool:
    coherence, margin = coherence_of(trace), _CLEARLY * _sigma(trace)
    was_below = np.maximum.accumulate(coherence + margin < ONE_OVER_E)
    revives = (was_below & (coherence - margin > ONE_OVER_E)).any()
    swings = (coherence + margin < _FRINGE).any()
    return bool(coherence[0] > ONE_OVER_E and coherence[-1] < LATEST_END and not revives and not swings)


def _first_line(log_time: Array, coherence: Array) -> tuple[float, float]:
    """Where log chi is about 0, and its slope. Sorting makes the points fall, whatever their noise."""
    log_chi = np.log(-np.log(np.clip(np.sort(coherence)[::-1], 0.01, 0.999)))
    centre = float(np.interp(0, log_chi, log_time))
    early = max(int(np.count_nonzero(coherence > _EARLY)) - 1, 0)
    slope = -log_chi[early] / max(centre - log_time[early], 1 / _SLOPES[1])
    return centre, float(np.clip(slope, *_SLOPES))


def _near_the_crossing(places: Array) -> Array:
    near = (places > _PLACES[0]) & (places < _PLACES[1])
    near[np.argsort(np.abs(places))[:_FEWEST_POINTS]] = True
    rows = np.flatnonzero(near)
    return rows[:: math.ceil(len(rows) / _MOST_POINTS)]


def _prior(first: Array, second: Array, departure: float) -> Array:
    """The covariance of log chi about the first line: a Matern 5/2 kernel, and any straight line."""
    distance = math.sqrt(5) * np.abs(first[:, None] - second) / _SMOOTHNESS
    smooth = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return np.asarray(departure**2 * smooth + _LINE_VARIANCE * (1 + np.outer(first, second)))


def _log_chi_on_the_grid(trace: Trace, places: Array) -> tuple[Array, Array]:
    """Its mean and standard deviation. The coherence is linearised about the curve so far, by Gauss-Newton."""
    assert trace.levels and trace.draws
    coherence, margin = coherence_of(trace), _CLEARLY * _sigma(trace)
    from_draws = trace.draws.covariance() / (trace.levels[0] - trace.levels[1]) ** 2
    # Points that are clearly between 0 and 1 start at their own value, and the others on the first line.
    log_chi = np.where((coherence > margin) & (coherence < 1 - margin), np.log(-np.log(coherence)), places)
    priors = {departure: _prior(places, places, departure) for departure in _DEPARTURES}
    for _ in range(_ITERATIONS):
        log_chi = np.clip(log_chi, *_LOG_CHIS)
        expected = np.exp(-np.exp(log_chi))
        derivative = -expected * np.exp(log_chi)
        departures = log_chi + (coherence - expected) / derivative - places
        noise = (from_draws + np.diag(_shot_variance(trace, expected))) / np.outer(derivative, derivative)
        noise += np.diag(_ROUNDING_VARIANCE * (1 + noise.diagonal()))
        size = _likeliest(priors, noise, departures)
        weights = np.linalg.solve(priors[size] + noise, departures)
        log_chi += np.clip(places + priors[size] @ weights - log_chi, -1, 1)
    across = _prior(_GRID, places, size)
    explained = np.sum(across * np.linalg.solve(priors[size] + noise, across.T).T, axis=1)
    variance = size**2 + _LINE_VARIANCE * (1 + _GRID**2) - explained
    return _GRID + across @ weights, np.sqrt(np.maximum(variance, 0))


def _likeliest(priors: dict[float, Array], noise: Array, departures: Array) -> float:
    def cost(size: float) -> float:
        covariance = priors[size] + noise
        return float(departures @ np.linalg.solve(covariance, departures) + np.linalg.slogdet(covariance)[1])

    return min(priors, key=cost)


def _root(curve: Array, mean: Array) -> float:
    """The place where `curve` rises through 0 that is nearest to where `mean` first does; NaN if there is none."""
    rises = np.flatnonzero((curve[:-1] < 0) & (curve[1:] >= 0))
    if not len(rises):
        return math.nan
    first_of_mean = np.argmax((mean[:-1] < 0) & (mean[1:] >= 0))
    before = rises[np.argmin(np.abs(rises - first_of_mean))]
    return float(np.interp(0, curve[before : before + 2], _GRID[before : before + 2]))
