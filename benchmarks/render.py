"""QDD(20,20) over 1 ms with square 20 ns pulses, all signs plus, as a dense I and Q array at 1 GS/s.

Each tool goes from the orders to the array; times are the best of five. Here that is `compile_spec`, `pack`
for the Keysight 33622A and `render`, and the array is then read once so that its memory is really there.
qctrl-open-controls makes the sequence, converts it to a driven control and samples it. qupulse knows no
decoupling, so it is given the pulse times and renders the faster of two templates: a table, or a sequence of
constants. The three arrays are checked to hold 440 pulses at the same times.
"""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.harness import Figure, best_seconds, peak_bytes
from nudd_hw import Spec, compile_spec, pack

ORDER, SAMPLES, WIDTH = 20, 1_000_000, 20


def with_nudd() -> np.ndarray:
    spec = Spec(
        calibration={"qubits": {"q0": {"pi": {"shape": "square", "duration": "20 ns", "amplitude": 0.5}}}},
        backend="keysight-33622a",
        sequence={"moos": ["X", "Y"], "orders": [ORDER, ORDER], "duration": "1 ms"},
        compile={"signs": "plus"},
    )
    samples = pack(compile_spec(spec)).render().samples
    samples.max()
    return samples


def with_open_controls() -> np.ndarray:
    import qctrlopencontrols as controls

    sequence = controls.new_quadratic_sequence(1e-3, inner_offset_count=ORDER, outer_offset_count=ORDER)
    rate = np.pi / (WIDTH * 1e-9)
    sampled = controls.convert_dds_to_driven_control(sequence, rate, rate).resample(1e-9)
    return np.array([sampled.rabi_rates, sampled.detunings])


def pulse_starts() -> list[tuple[int, str]]:
    fractions = np.sin(np.pi * np.arange(ORDER + 2) / (2 * ORDER + 2)) ** 2
    inner = fractions[:-1, None] + np.diff(fractions)[:, None] * fractions[1:-1]
    centres = [(time, "I") for time in inner.ravel()] + [(time, "Q") for time in fractions[1:-1]]
    return sorted((round(time * SAMPLES - WIDTH / 2), channel) for time, channel in centres)


def with_qupulse(form: str) -> np.ndarray:
    from qupulse.plotting import render
    from qupulse.pulses import ConstantPT, SequencePT, TablePT

    if form == "table":
        entries = {"I": [(0, 0)], "Q": [(0, 0)]}
        for start, channel in pulse_starts():
            entries[channel] += [(start, 0.5), (start + WIDTH, 0)]
        template = TablePT({channel: [*points, (SAMPLES, 0)] for channel, points in entries.items()})
    else:
        pulses = {"I": ConstantPT(WIDTH, {"I": 0.5, "Q": 0}), "Q": ConstantPT(WIDTH, {"I": 0, "Q": 0.5})}
        parts, now = [], 0
        for start, channel in pulse_starts():
            parts += [ConstantPT(start - now, {"I": 0, "Q": 0}), pulses[channel]]
            now = start + WIDTH
        template = SequencePT(*parts, ConstantPT(SAMPLES - now, {"I": 0, "Q": 0}))
    voltages = render(template.create_program(), sample_rate=1)[1]
    return np.array([voltages["I"], voltages["Q"]])


def checked_seconds(work: Callable[[], np.ndarray]) -> float:
    starts = np.flatnonzero(np.diff(work().any(axis=0).astype(int)) > 0) + 1
    if len(starts) != 440 or np.abs(starts - [start for start, _ in pulse_starts()]).max() > 2:
        raise AssertionError("the array does not hold the pulses of QDD(20,20)")
    return best_seconds(work, 5)


def figures() -> Iterator[Figure]:
    own = checked_seconds(with_nudd)
    peers = {
        "qctrl-open-controls": checked_seconds(with_open_controls),
        "qupulse": min(checked_seconds(lambda form=form: with_qupulse(form)) for form in ("table", "sequence")),
    }
    for peer, time in peers.items():
        result = f"{time / own:.1f} times faster: {1e3 * own:.1f} ms against {1e3 * time:.0f} ms"
        yield Figure(f"Compile and render, against {peer}", result, "5 times", time / own >= 5, peak_bytes(with_nudd))
