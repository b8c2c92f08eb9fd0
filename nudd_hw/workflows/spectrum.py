"""From measured decays to a noise model."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from nudd_hw.analysis.read_options import ReadOptions, flag_number
from nudd_hw.analysis.spectrum.curves import PulseTurn
from nudd_hw.analysis.spectrum.gathering import DecaySettings, gather
from nudd_hw.analysis.spectrum.inference import infer_spectrum
from nudd_hw.analysis.spectrum.result import NoiseSpectrum
from nudd_hw.analysis.spectrum.sequences import PatternBook
from nudd_hw.errors import InputError, brief, listing, nearest
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.calibration import Calibration, PulseShape, Qubit, load_calibration
from nudd_hw.spec.spec import Spec, load_spec
from nudd_hw.table import Table
from nudd_hw.units import seconds

# A pulse's turn is followed in this many steps.
_PULSE_STEPS = 64

Numbers = float | str | Sequence[float | str]


@checked
def spectrum(
    sources: PathLike | Table | Mapping[Any, Any] | Iterable[Any],
    *,
    family: str | None = None,
    pulses: Numbers | None = None,
    spacing: Numbers | None = None,
    spec: PathLike | Spec | None = None,
    calibration: PathLike | Calibration | None = None,
    qubit: str | None = None,
    t1: float | str | None = None,
    levels: Numbers | None = None,
    progress: Progress = silent,
    **reading: Any,
) -> NoiseSpectrum:
    """Fit one spectrum of dephasing noise to a set of decays, each through the filter function of its own sequence.

    A curve is offset + contrast exp(-chi - T / 2 T1), where chi is 2 pi^2 times the integral of S(f) F(f) over f > 0.
    S is a sum of white noise, power laws, Lorentzians and lines, as many as the data demand.

    Args:
        sources: Whatever `fit` takes, such as a path, a Table or a data frame; or a list of those.
        family: "cpmg" (the default), "xy4", "xy8", "xy16", "kdd", "ur", "udd", "hahn" or "free"; or a whole sequence
            like "qdd-4,4". This package's own tables record their sequences.
        pulses: The count of pi pulses: one for all, or one for each source or series. By default it comes from a
            column named pulses or N, or from the name of the series or file.
        spacing: For sweeps of the pulse count: the time from one pulse's centre to the next, in seconds or as text
            like "1 us". One for all sources, or one for each.
        spec: The spec that was played, in place of `family`.
        calibration: A shipped name, a path or a Calibration, for the real pi pulse and T1. Without it, pulses are
            instant.
        qubit: Which of the calibration's qubits was measured.
        t1: In seconds or as text, in place of the calibration's; or "none".
        levels: The signal with full coherence and with none, like (1, 0.5), if they are known.
        progress: Called with the number of steps that are done, and their total.
        **reading: The keywords with which `fit` reads: `time`, `signal`, `sigma`, `shots`, `group`, `unit`,
            `time_factor` ("N" if the times are spacings, "2N" if half spacings), `start`, `stop` and the others.

    Returns:
        The spectrum, with `peaks`, `background`, `band`, `checks` and `warnings`. Frequencies are in Hz, and densities
        one-sided in Hz^2/Hz. It has `plot()`, `to_pandas()`, `noise_model` for a spec, and `save("noise.toml")`.

    Raises:
        InputError: If the data determine nothing. It names the measurement that would help.

    Example:
        >>> import numpy as np
        >>> from nudd_hw import spectrum
        >>> time, random = np.linspace(1, 300, 40), np.random.default_rng(1)
        >>> decay = np.exp(-np.pi**2 * 1000 * time * 1e-6)  # simulated, under white noise of 1000 Hz^2/Hz
        >>> curves = [{"time (us)": time, "coherence": random.normal(decay, 0.005)} for _ in range(3)]
        >>> found = spectrum(curves, family="cpmg", pulses=[1, 4, 16])
        >>> found.model, round(found.background[0].values["density"].value, -2)
        ('white', 1000.0)
    """
    known = [field.name for field in fields(ReadOptions)]
    if unknown := sorted(set(reading) - set(known)):
        own = ["family", "pulses", "spacing", "spec", "calibration", "qubit", "t1", "levels"]
        raise InputError(f"spectrum has no option {unknown[0]!r}. {nearest(unknown[0], own + known)}")
    book = PatternBook(family, None if spec is None else load_spec(spec).sequence)
    settings = DecaySettings(book, _numbers("--pulses", pulses), _times("--spacing", spacing), _levels(levels))
    device = _measured_qubit(calibration, qubit)
    relaxation = _relaxation(t1, device)
    data = gather(_as_list(sources), ReadOptions(**reading), settings)
    data.notes.append(
        f"Pulse length: {seconds(device.pi.duration)}, {device.pi.shape}, from the calibration."
        if device
        else "Pulse length: none. --calibration gives the real pulses."
    )
    data.notes.append(
        f"T1: {seconds(relaxation)}, from {'the calibration' if t1 is None else '--t1'}."
        if relaxation
        else "T1: not known, so any relaxation counts as white noise. --t1 gives it."
    )
    # The matrices are small, and threads would only wait for each other.
    with threadpool_limits(1):
        return infer_spectrum(data, _turn(device.pi) if device else None, relaxation, progress)


def _as_list(sources: Any) -> list[Any]:
    """A list of numbers, of rows or of records is one source, and so is the tuple (time, signal)."""

    def is_source(item: object) -> bool:
        if isinstance(item, Mapping | tuple):
            return any(np.iterable(part) and not isinstance(part, str) for part in _members(item))
        if isinstance(item, np.ndarray):
            return item.ndim == 2
        return isinstance(item, str | os.PathLike | Table) or hasattr(item, "columns")

    if isinstance(sources, Iterable) and hasattr(sources, "__next__"):
        sources = list(sources)
    if not isinstance(sources, list | tuple):
        return [sources]
    if not sources:
        raise InputError("there are no data. Give one or more files.")
    return list(sources) if all(map(is_source, sources)) else [sources]


def _members(item: Mapping[Any, Any] | tuple[Any, ...]) -> Iterable[Any]:
    return item.values() if isinstance(item, Mapping) else item


def _numbers(flag: str, given: Numbers | None, unit: str | None = None) -> tuple[float, ...]:
    if given is None:
        return ()
    if isinstance(given, str):
        given = given.split(",")
    # An array of no dimensions is an Iterable that cannot be iterated.
    parts: Any = given if np.iterable(given) else [given]
    return tuple(flag_number(flag, part, unit) for part in parts)


def _times(flag: str, given: Numbers | None) -> tuple[float, ...]:
    times = _numbers(flag, given, "s")
    if not all(1e-12 <= time <= 1e6 for time in times):
        raise InputError(f'{flag} {brief(given)} is not between 1 ps and 1e6 s. Give a time like "20 us".')
    return times


def _levels(given: Numbers | None) -> tuple[float, float] | None:
    if given is None:
        return None
    levels = _numbers("--levels", given)
    if len(levels) != 2 or not 1e-100 < abs(levels[0] - levels[1]) < 1e100:
        raise InputError(
            f"--levels {brief(given)} is not two different numbers. Give the signal with full coherence and with "
            "none, like 1,0.5."
        )
    return levels[0], levels[1]


def _relaxation(given: float | str | None, device: Qubit | None) -> float | None:
    if given is None:
        return device.t1 if device else None
    if isinstance(given, str) and given.strip().lower() == "none":
        return None
    return _times("--t1", [given])[0]


def _measured_qubit(calibration: PathLike | Calibration | None, name: str | None) -> Qubit | None:
    if calibration is None:
        if name is not None:
            raise InputError("--qubit names a qubit of a calibration. Give --calibration too.")
        return None
    qubits = load_calibration(calibration).qubits
    if name is None and len(qubits) > 1:
        raise InputError(
            f"the calibration has the qubits {listing(qubits)}. Name the one that was measured with --qubit."
        )
    if name is not None and name not in qubits:
        raise InputError(f"--qubit {brief(name)} is not in the calibration. {nearest(str(name), qubits)}")
    return qubits[name or next(iter(qubits))]


def _turn(pulse: PulseShape) -> PulseTurn:
    count = len(pulse.samples) if pulse.samples else _PULSE_STEPS
    sigma = (pulse.sigma or pulse.duration / 4) / pulse.duration * count
    drive = Waveform(pulse.shape, count, 1.0, math.pi, sigma=sigma, samples=pulse.samples or ()).envelope().real
    turned = np.append(0, np.cumsum(drive)) * math.pi / drive.sum()
    return PulseTurn(pulse.duration, np.interp(np.linspace(0, count, _PULSE_STEPS + 1), np.arange(count + 1), turned))
