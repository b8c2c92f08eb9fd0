"""Levels for an instrument whose amplitude may refer to the span of the data, and not to the DAC's range.

The two readings agree if the data fill the DAC's range. So each channel's lowest sample gets the lowest code and its
highest sample the highest, and the instrument's amplitude and offset turn these codes back into the wanted volts.
"""

from dataclasses import replace

from nudd_hw.backends.awg.routing import Output, Routing, volts
from nudd_hw.errors import InputError
from nudd_hw.spec.device.awg_limits import AwgLimits

# An offset beyond this share of the amplitude is worth a warning. Pulses on a carrier stay below it.
_NOTABLE_OFFSET = 0.05
# The error by which the warning shows what is at stake. It is an example, and no figure from a data sheet.
_EXAMPLE_ERROR = 0.01


def fitted_to_data(routing: Routing, extremes: list[tuple[float, float]]) -> Routing:
    """`extremes` has each output's lowest and highest sample, in -1..1."""
    pairs = zip(routing.outputs, extremes, strict=True)
    return replace(routing, outputs=tuple(_fitted(output, low, high, routing.limits) for output, (low, high) in pairs))


def _fitted(output: Output, low: float, high: float, limits: AwgLimits) -> Output:
    if high - low < 0.5 / output.top_code:
        # No span to fill. The offset gives the level, and the smallest amplitude bounds what either reading adds.
        return replace(output, centre=output.rest, reach=limits.min_amplitude / output.amplitude, flat=True)
    fitted = replace(output, centre=(high + low) / 2, reach=(high - low) / 2)
    if fitted.set_amplitude < limits.min_amplitude:
        raise InputError(
            f"the pulses on channel {output.number} span {volts(fitted.set_amplitude)}, and the {limits.model} cannot "
            f"play less than {volts(limits.min_amplitude)} peak to peak. Raise awg.amplitude and attenuate the output, "
            "or drop the small correction (DRAG, a mixer's skew) that is all this channel plays."
        )
    return fitted


def offset_warnings(routing: Routing) -> list[str]:
    """Where the resting level is the difference of the offset and a large code, each with an error of its own."""
    warnings = []
    for output in routing.outputs:
        shift = abs(output.centre - output.rest) * output.amplitude / 2
        if shift > _NOTABLE_OFFSET * output.set_amplitude:
            warnings.append(
                f"the pulses on channel {output.number} are not symmetric about its resting level, so the "
                f"{routing.limits.model} needs an offset of {volts(shift)} from that level to play them. Each "
                f"{_EXAMPLE_ERROR:.0%} of error in that offset leaves {volts(_EXAMPLE_ERROR * shift)} on the output "
                "between pulses, which drives the qubit. Measure the resting level, and on I or Q null it with the "
                "mixer's offset_i or offset_q."
            )
    return warnings
