"""A fitted spectrum, as the user gets it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nudd_hw.analysis.estimates import Estimate, as_dict
from nudd_hw.analysis.results import PLOT_SUFFIXES, checked_suffix
from nudd_hw.analysis.spectrum import plots
from nudd_hw.analysis.spectrum.checks import CurveCheck
from nudd_hw.analysis.spectrum.verdicts import hertz
from nudd_hw.arrays import Array
from nudd_hw.errors import InputError, brief, listing
from nudd_hw.files import PathLike, write_file
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.outputs import check_outputs
from nudd_hw.plotting import new_axes
from nudd_hw.report import Section, figure_bytes, report_html, section_html
from nudd_hw.response.spectra import density
from nudd_hw.spec.noise import NoiseEvidence, Spectra
from nudd_hw.spec.noise_file import NoiseModel
from nudd_hw.units import format_quantity
from nudd_hw.version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".toml", ".json", ".html", *PLOT_SUFFIXES)
_SAMPLES = 300
# A line gets samples of its own, out to this many widths.
_LINE_SAMPLES = np.linspace(-6, 6, 49)
# The plot goes this factor beyond the band.
_MARGIN = 3


@dataclass(frozen=True)
class SpectralLine:
    """All in Hz. `width` is the standard deviation of a "gaussian" profile, or the half width of a "lorentzian" one."""

    frequency: Estimate | None
    width: Estimate | None
    rms: Estimate | None
    profile: str

    @property
    def values(self) -> dict[str, Estimate | None]:
        return {"frequency": self.frequency, "width": self.width, "rms": self.rms}


@dataclass(frozen=True)
class SpectrumPart:
    """A smooth part. A `density` is in Hz^2/Hz: for a power law, at the frequency `at`, or else at its cutoff."""

    shape: str
    values: Mapping[str, Estimate | None]
    at: float | None = None


@dataclass(frozen=True, repr=False)
class NoiseSpectrum:
    """The noise on a qubit's frequency that explains its decays. Frequencies are in Hz, and densities in Hz^2/Hz.

    `peaks` are the lines, by falling rms, and `background` has the smooth parts. An estimate has a 95% interval, and is
    None where the data do not bound it. The data say something only within `band`. `checks` has each curve against its
    prediction from the others. `misfit` is the size of the residuals in errors of a point, and `misses` says whether
    that is more than chance. `noise_model` is what a spec takes as its `noise`.
    """

    model: str
    why: str
    peaks: tuple[SpectralLine, ...]
    background: tuple[SpectrumPart, ...]
    band: tuple[float, float]
    checks: tuple[CurveCheck, ...]
    misfit: float
    misses: bool
    noise_model: NoiseModel
    sources: tuple[str, ...]
    reading: tuple[str, ...]
    warnings: tuple[str, ...]
    simulated: bool
    inputs: str

    @property
    def _evidence(self) -> NoiseEvidence:
        assert self.noise_model.noise.measured
        return self.noise_model.noise.measured

    def density(self, frequencies: ArrayLike) -> Array:
        """The best fit's one-sided density at frequencies in Hz."""
        return _total_density(self.noise_model.noise.spectra, _checked_frequencies(frequencies))

    def density_interval(self, frequencies: ArrayLike) -> tuple[Array, Array]:
        """Between these lie 95% of the spectra that fit the data about as well."""
        hertz = _checked_frequencies(frequencies)
        draws = [_total_density(spectra, hertz) for spectra in self._evidence.alternatives]
        low, high = np.quantile(draws, [0.025, 0.975], axis=0, method="weibull")
        best = self.density(hertz)
        return np.minimum(low, best), np.maximum(high, best)

    def _frequencies(self) -> Array:
        lines = [entry for entry in self.noise_model.noise.spectra if entry.centre and entry.width]
        near = [(line.centre or 0) + (line.width or 0) * _LINE_SAMPLES for line in lines]
        low = self.band[0] or self._evidence.unseen[0][1] * _MARGIN
        ends = [low, self.band[1], *(line.centre or low for line in lines)]
        samples = np.concatenate([np.geomspace(min(ends) / _MARGIN, max(ends) * _MARGIN, _SAMPLES), *near])
        return np.unique(samples[samples >= min(ends) / _MARGIN])

    def to_pandas(self) -> Any:
        """A pandas.DataFrame of the density and its interval against the frequency. `attrs` has the band."""
        frequencies = self._frequencies()
        columns = zip(frequencies, self.density(frequencies), *self.density_interval(frequencies), strict=True)
        frame = data_frame(
            {
                "frequency (Hz)": frequency,
                "density (Hz^2/Hz)": best,
                "low": low,
                "high": high,
                "in_band": self.band[0] <= frequency <= self.band[1],
            }
            for frequency, best, low, high in columns
        )
        frame.attrs.update(model=self.model, band=self.band, simulated=self.simulated)
        return frame

    def to_dict(self) -> dict[str, Any]:
        """What `nudd spectrum --json` prints."""
        return {
            "format": 1,
            "version": VERSION,
            "inputs": self.inputs,
            "simulated": self.simulated,
            "model": self.model,
            "why": self.why,
            "peaks": [_as_dicts(line.values) | {"profile": line.profile} for line in self.peaks],
            "background": [
                {"shape": part.shape, **_as_dicts(part.values), **({"at": part.at} if part.at else {})}
                for part in self.background
            ],
            "band": list(self.band),
            "t1": self.noise_model.noise.t1,
            "misfit": self.misfit,
            "misses": self.misses,
            "checks": [check.to_dict() for check in self.checks],
            "reading": list(self.reading),
            "warnings": list(self.warnings),
        }

    def headline(self) -> str:
        low, high = map(hertz, self.band)
        noise = "simulated noise" if self.simulated else "noise"
        text = f"From {low} to {high}, the {noise} is best described by: {self.model}."
        if self.peaks and (frequency := self.peaks[0].frequency):
            line = "strongest line" if len(self.peaks) > 1 else "line"
            text += f" The {line} is at {hertz(frequency.value, 4)}."
        return f"{text} This model does not explain all of the data." if self.misses else text

    def value_table(self) -> tuple[list[str], list[list[str]]]:
        rows = []
        named = [(f"line {number}", line.values, None) for number, line in enumerate(self.peaks, 1)]
        for title, values, at in [*named, *((part.shape, part.values, part.at) for part in self.background)]:
            for number, (name, estimate) in enumerate(values.items()):
                label = f"density at {hertz(at)}" if at and name == "density" else name
                rows.append([title * (number == 0), label, _value_text(name, estimate)])
        return ["part", "parameter", "value [95% interval]"], rows

    def check_table(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [
                check.series,
                "swept" if check.pulses is None else str(check.pulses),
                *(format_quantity(time, "s", 3) if time else "-" for time in (check.t2, check.predicted_t2)),
                "-" if check.misfit is None else f"{check.misfit:.1f}" + ("" if check.agrees else " missed"),
            ]
            for check in self.checks
        ]
        return ["curve", "pulses", "T2", "predicted", "misfit"], rows

    def check_summary(self) -> str:
        if len(self.checks) == 1:
            return f"The residuals are {self.misfit:.1f} times the errors of the points."
        agreeing = sum(bool(check.agrees) for check in self.checks)
        return (
            f"Each curve was predicted from the others, and {agreeing} of {len(self.checks)} agree. The misfit is "
            "in errors of a point."
        )

    @checked
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The density with its 95% band, and how much further noise the data allow."""
        frequencies = self._frequencies()
        best, interval = self.density(frequencies), self.density_interval(frequencies)
        return plots.draw_spectrum(new_axes(ax), frequencies, best, interval, self._evidence, simulated=self.simulated)

    @checked
    def plot_curves(self, ax: "Axes | None" = None) -> "Axes":
        """Each curve's points, with its prediction from the other curves."""
        return plots.draw_curves(new_axes(ax), self.checks)

    def _overview(self) -> "Figure":
        figure, ax = plots.overview(self.checks)
        self.plot(ax)
        return figure

    def sections(self) -> list[Section]:
        """The parts of a report."""
        figures = [("The spectrum, and each curve with its prediction from the others.", self._overview())]
        return [
            Section("Noise spectrum", [self.headline(), self.why], *self.value_table(), figures),
            Section("Checks", [self.check_summary()], *self.check_table()),
            Section("How the data were read", self.reading),
        ]

    def content(self, path: PathLike) -> bytes | str:
        """What `save` would write there."""
        suffix = checked_suffix(path, SUFFIXES)
        if suffix in PLOT_SUFFIXES:
            return figure_bytes(self._overview(), suffix[1:])
        if suffix == ".html":
            return report_html(f"Noise spectrum of {listing(self.sources, 3)}", self.sections(), self.warnings)
        if suffix == ".toml":
            return self.noise_model.to_toml()
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    @checked
    def save(self, path: PathLike, *, force: bool = False) -> None:
        """The suffix chooses: .toml for the noise file, .json, .html for the report, or .png, .svg or .pdf.

        Only with `force` does it replace a file that is no earlier output of this kind.
        """
        check_outputs([path], force=force, kind=output_kind(path, SUFFIXES))
        write_file(path, self.content(path))

    def __repr__(self) -> str:
        rows = [f"{part:<24} {name}: {value}" for part, name, value in self.value_table()[1]]
        return "\n".join([self.headline(), *rows, *(f"warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        warnings = [Section("Warnings", self.warnings)] if self.warnings else []
        return "".join(map(section_html, [*warnings, *self.sections()]))


def output_kind(path: PathLike, known: tuple[str, ...]) -> str:
    """What `check_outputs` calls the file."""
    suffix = checked_suffix(path, known)
    return "noise" if suffix == ".toml" else suffix


def _as_dicts(values: Mapping[str, Estimate | None]) -> dict[str, Any]:
    return {name: as_dict(estimate) for name, estimate in values.items()}


def _value_text(name: str, estimate: Estimate | None) -> str:
    if estimate is None:
        return "not determined"
    if name == "exponent":
        return estimate.text()
    if name == "density":
        return estimate.text("{:.3g}".format) + " Hz^2/Hz"
    return estimate.text(lambda value: hertz(value, 5 if name == "frequency" else 3))


def _total_density(spectra: Spectra, frequencies: Array) -> Array:
    return np.asarray(np.sum([density(entry, frequencies) for entry in spectra], axis=0))


def _checked_frequencies(frequencies: ArrayLike) -> Array:
    try:
        hertz = np.array(frequencies, dtype=float, ndmin=1)
        if hertz.ndim == 1 and ((hertz >= 0) & (hertz < 1e15)).all():
            return hertz
    except (TypeError, ValueError):
        pass
    raise InputError(f"frequencies = {brief(frequencies)} is not a list of numbers from 0 up. Give them in Hz.")
