"""What a recommendation says: why this sequence, and what it rests on."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from nudd_hw.compiler.composite import composite_turns
from nudd_hw.response.qubit_error import levelled
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.search.free_times import MAX_FREE_PULSES
from nudd_hw.search.problem import SearchProblem
from nudd_hw.search.scoring import ExpectedLoss, loss_with_shifted_spectra, losses_by_version
from nudd_hw.spec.noise import Spectrum
from nudd_hw.units import format_quantity, seconds
from nudd_hw.workflows.paired import RESOLUTION, loss_text
from nudd_hw.workflows.recommend.finalists import WORTH_CHANGING, WORTH_COMPOSITES, Complexity, Finalist

# Above this share of the loss, what no sequence suppresses is said to set it.
_FLOOR_SETS_LOSS = 0.8
# Beyond this loss a qubit is more than half-way to a mixed state.
_USELESS_LOSS = 0.25
# A typed-in spectrum is tested with its frequencies off by this share, and is fragile if the loss then grows so much.
_SHIFT, _FRAGILE_GROWTH = 0.02, 2.0
# The main peak of CPMG's filter function holds 81%, so less than this in the band means that the peak is outside.
_LEAST_SEEN_SHARE = 0.5


def verdict(problem: SearchProblem, best: Finalist, others: Sequence[Finalist], expected: ExpectedLoss) -> str:
    action = "Run no decoupling (Free)" if best.kind == "free" else f"Run {best.name}"
    noun = "pulse" if best.pulses == 1 else "pulses"
    count = f" with {best.pulses} {noun}" if best.pulses else ""
    sentences = [f"{action}: it loses {loss_text(best.loss.value)} in {seconds(problem.duration)}{count}."]
    if expected.floor > _FLOOR_SETS_LOSS * expected.total:
        share = expected.floor / expected.total
        sentences.append(
            f"The loss is set by {_floor_causes(problem)} ({share:.0%} of it), which no sequence suppresses."
        )
    if best.complexity == Complexity.EVERYDAY:
        sentences.append(_as_good_as_any(best, others))
    else:
        sentences += _gain_sentences(best, others)
    if best.adds_composites:
        parts = len(composite_turns(best.spec.compile.pulse))
        sentences.append(f'Each pulse has {parts} parts. To forbid that, set compile.pulse = "plain".')
    return " ".join(sentences)


def _as_good_as_any(best: Finalist, others: Sequence[Finalist]) -> str:
    """The choice also allows for the emulator's error, so a rival may gain more than its threshold. That is said."""

    def most_gain(rivals: Iterable[Finalist], threshold: float) -> str:
        gains = [best.cautious_loss / max(each.cautious_loss, RESOLUTION) - 1 for each in rivals]
        return f"{math.ceil(100 * max([threshold, *gains]))}%"

    plain = most_gain((each for each in others if not each.adds_composites), WORTH_CHANGING)
    composite = most_gain((each for each in others if each.adds_composites), WORTH_COMPOSITES)
    return (
        "This simple sequence is as good as any: with faulty pulses and the model's doubts, no NUDD, signs or "
        f"free times gain over {plain}, and no composite pulses over {composite}."
    )


def _floor_causes(problem: SearchProblem) -> str:
    threats = problem.threats
    present = {
        "T1": any(own.decay_rate for own in threats),
        "T2": any(own.dephasing_rate > own.decay_rate / 2 * (1 + 1e-9) for own in threats),
        "white noise": any(own.noise.white.any() for own in threats),
    }
    return " and ".join(name for name, is_present in present.items() if is_present)


def _gain_sentences(best: Finalist, others: Sequence[Finalist]) -> list[str]:
    """Against the named sequences if the times are free, and else against those that every lab plays."""
    limit, title = (Complexity.FREE_TIMES, "named") if best.has_free_times else (Complexity.NAMED, "simple")
    rivals = [each for each in others if each.complexity < limit]
    if not rivals:
        return []
    nominal, cautious = min(rivals, key=lambda each: each.loss.value), min(each.cautious_loss for each in rivals)
    gain = max(nominal.loss.value, RESOLUTION) / max(best.loss.value, RESOLUTION)
    cautious_gain = max(cautious, RESOLUTION) / max(best.cautious_loss, RESOLUTION)
    rival = f"The best {title} sequence ({nominal.name}) loses {_times(gain)} as much"
    if gain > 1 + WORTH_CHANGING:
        return [f"{rival}. With faulty pulses and the model's doubts, the gain is {_times(cautious_gain)}."]
    return [
        f"{rival} under the noise as given. The gain, {_times(cautious_gain)}, is against faulty pulses and doubts."
    ]


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio >= 100 else f"{ratio:.3g} times"


def caveats(problem: SearchProblem, best: Finalist, schedule: Schedule) -> list[str]:
    """`schedule` is the best sequence, bare and on the sample's qubits."""
    noise, warnings = problem.spec.noise, []
    if not noise.model_fields_set:
        warnings.append(
            "There is no [noise], so only the calibration's T1, T2 and couplings act. Fit a model to your decays "
            "with `nudd spectrum`, and give it with --noise-from."
        )
    if best.loss.value > _USELESS_LOSS:
        warnings.append("Even the best sequence loses most of the state. Shorten the duration, or allow more pulses.")
    if problem.max_pulses > MAX_FREE_PULSES:
        warnings.append(f"Free times were searched only up to {MAX_FREE_PULSES} pulses.")
    if noise.bath and not problem.bath:
        warnings.append("noise.bath is too large for the search, which left it out. The emulator's figures include it.")
    if noise.measured and best.pulses:
        warnings += _extrapolation(problem, schedule, *noise.measured.band)
    elif best.has_free_times:
        warnings += _fragility(problem, schedule)
    return warnings


def _extrapolation(problem: SearchProblem, schedule: Schedule, low: float, high: float) -> list[str]:
    in_band = Spectrum(shape="power", exponent=0, low_cutoff=low or None, cutoff=high, rms=math.sqrt(high - low))
    [[seen], [whole]] = losses_by_version(problem, [schedule], [[in_band], [Spectrum(shape="white", density=1.0)]])
    if not whole or seen > _LEAST_SEEN_SHARE * whole:
        return []
    band = " to ".join(format_quantity(edge, "Hz", 3) for edge in (low, high))
    spacing = seconds(float(f"{problem.duration / max(schedule.pulse_count, 1):.2g}"))
    return [
        f"{1 - seen / whole:.0%} of this sequence's filter function lies outside the measured band, {band}, so its "
        f"loss rests on extrapolation. Measure a decay with pulses about {spacing} apart, and fit again."
    ]


def _fragility(problem: SearchProblem, schedule: Schedule) -> list[str]:
    exact, *shifted = (loss_with_shifted_spectra(problem, schedule, 1 + shift) for shift in (0, -_SHIFT, _SHIFT))
    growth = max(shifted) / max(exact, RESOLUTION)
    fragile = f" If its frequencies are off by {_SHIFT:.0%}, the loss grows {_times(growth)}."
    return [
        "The noise was typed in, so the free times take it as exact and complete."
        f"{fragile if growth > _FRAGILE_GROWTH else ''} A model from `nudd spectrum` brings its uncertainty."
    ]


def range_over_versions(problem: SearchProblem, best: Finalist, schedule: Schedule) -> tuple[float, float] | None:
    """The emulator's loss, moved as 90% of the model's equally likely versions move the search's. None without any."""
    noise = problem.spec.noise
    if not (noise.measured and noise.measured.alternatives):
        return None
    fitted, *versions = losses_by_version(problem, [schedule], [noise.spectra, *noise.measured.alternatives])[:, 0]
    changes = (np.quantile(versions, [0.05, 0.95]) - fitted) * problem.reported_share
    low, high = (
        max(levelled(best.loss.value, change, problem.mixed_loss), 0.0) for change in changes.clip(-1).tolist()
    )
    return low, high
