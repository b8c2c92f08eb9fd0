"""Pulses as the outputs play them: modulated, corrected, checked, and each kept once."""

import math

import numpy as np

from nudd_hw.arrays import Array, blocks
from nudd_hw.backends.awg.routing import Line, LineName, Output, Routing, told_apart
from nudd_hw.errors import InputError
from nudd_hw.schedule.waveform import Waveform

# Samples over all channels that an upload may hold in this computer's memory: 1 GB of float32.
MAX_VALUES = 250_000_000
AT_REST = -1
# Phases that agree to this share of a turn, far below any DAC's step, are one phase.
_PHASE_STEPS = 2**36
_VALUES_AT_ONCE = 2**18
# A Q part below this share of full scale is the rounding error of a sine.
_NO_Q_PART = 1e-9
# Samples are float32, so a pulse that is just at the cap can lie this share above it.
CAP_SLACK = 1e-6


class Shapes:
    """Shape k is `samples[k]` on the output `rows[k]`. All schedules of a sweep share one collection.

    `angle_error` is the largest error, in radians, that rounding to DAC codes adds to a pulse's area.
    `coarsest` is the line of that pulse. `extremes` holds each output's lowest and highest sample.
    """

    def __init__(self, routing: Routing) -> None:
        self.routing = routing
        self.samples: list[Array] = []
        self.rows: list[int] = []
        self.angle_error = 0.0
        self.coarsest: LineName | None = None
        self.extremes = [(math.inf, -math.inf)] * len(routing.outputs)
        self._values = 0
        self._by_content: dict[tuple[int, bytes], int] = {}
        self._by_phase: dict[tuple[LineName, Waveform], dict[int, list[int]]] = {}
        for row, output in enumerate(routing.outputs):
            self._admit(row, np.array([output.rest], np.float32), "the mixer's offset")
            if output.flat:
                self._check_voltage(output, abs(output.centre) + output.reach, "the instrument's smallest amplitude")

    @property
    def peaks(self) -> tuple[float, ...]:
        """Each output's largest magnitude."""
        return tuple(max(abs(low), abs(high)) for low, high in self.extremes)

    def of(self, name: LineName, waveform: Waveform, starts: Array, phases: Array) -> Array:
        """For each pulse, its shape on each of the line's outputs; AT_REST where it leaves one alone.

        I + iQ = envelope exp(i phase) exp(2 pi i f t), with t from the schedule's tick 0.
        """
        line = self.routing.lines[name]
        turns = line.turns(starts) + (-phases if line.conjugate else phases) / math.tau
        distinct, which = np.unique(np.rint(turns * _PHASE_STEPS).astype(np.int64) % _PHASE_STEPS, return_inverse=True)
        known = self._by_phase.setdefault((name, waveform), {})
        if new := [phase for phase in distinct.tolist() if phase not in known]:
            self._reserve(len(new) * waveform.length * len(line.rows))
            batch = max(_VALUES_AT_ONCE // waveform.length, 1)
            for block in blocks(len(new), batch):
                some = new[block]
                known.update(zip(some, self._make(name, line, waveform, np.array(some)), strict=True))
        return np.asarray(np.array([known[phase] for phase in distinct.tolist()])[which])

    def _reserve(self, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise InputError(
                f"the distinct pulses take {self._values:,} samples or more, above the limit of {MAX_VALUES:,}. "
                "Split the sweep, or choose an intermediate frequency that divides the sample rate."
            )

    def _make(self, name: LineName, line: Line, waveform: Waveform, phases: Array) -> list[list[int]]:
        envelope, oscillation = waveform.envelope(), line.oscillation(waveform.length)
        template = (envelope.conj() if line.conjugate else envelope) * oscillation
        signal = np.exp(1j * math.tau * phases / _PHASE_STEPS)[:, None] * template
        if len(line.rows) == 1 and not line.carrier and np.abs(signal.imag).max() > _NO_Q_PART:
            raise InputError(
                f"qubits.{name[0]}: its pulses have a Q part, which one channel at baseband cannot play. "
                "Give two channels, or an intermediate_frequency."
            )
        shapes, errors = [], []
        for row, values in zip(line.rows, line.mixed(signal), strict=True):
            output = self.routing.outputs[row]
            # Rounded, so that pulses which differ only by the last bits of a sine are stored once.
            played = (values.round(10) + output.rest + 0.0).astype(np.float32)
            self._admit(row, played, f"a pulse of qubits.{name[0]}")
            errors.append(output.quantised(played) - output.quantised(output.rest) - values)
            moves = (played != np.float32(output.rest)).any(axis=1).tolist()
            shapes.append([self._keep(row, s) if moved else AT_REST for s, moved in zip(played, moves, strict=True)])
        area_error = np.abs((line.unmixed(errors) * oscillation.conj()).sum(axis=1)).max()
        area = abs(envelope.real.sum())
        if area and (angle_error := float(waveform.angle * area_error / area)) > self.angle_error:
            self.angle_error, self.coarsest = angle_error, name
        return [list(pair) for pair in zip(*shapes, strict=True)]

    def _keep(self, row: int, samples: Array) -> int:
        content = samples.tobytes()
        number = self._by_content.setdefault((row, content), len(self.samples))
        if number == len(self.samples):
            self.samples.append(np.frombuffer(content, np.float32))
            self.rows.append(row)
        return number

    def _admit(self, row: int, samples: Array, what: str) -> None:
        output, peak = self.routing.outputs[row], float(np.abs(samples).max())
        if not peak <= 1:
            raise InputError(
                f"{what} reaches {peak:.7g} of full scale on channel {output.number}, and would clip. "
                "Raise awg.amplitude and lower the pulses' amplitudes, or reduce the mixer's corrections."
            )
        self._check_voltage(output, peak, what)
        low, high = self.extremes[row]
        self.extremes[row] = min(low, float(samples.min())), max(high, float(samples.max()))

    def _check_voltage(self, output: Output, peak: float, what: str) -> None:
        voltage = peak * output.amplitude * (1 if self.routing.settings.high_impedance else 0.5)
        if voltage > output.max_voltage * (1 + CAP_SLACK):
            reached, cap = told_apart(voltage, output.max_voltage, "V")
            load = " with high_impedance" if self.routing.settings.high_impedance else ""
            raise InputError(
                f"{what} reaches {reached} on channel {output.number}{load}, above max_voltage = {cap}. "
                "Lower awg.amplitude, and calibrate the pulses for it."
            )
