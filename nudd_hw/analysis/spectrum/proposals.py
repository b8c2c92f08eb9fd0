"""What further noise would do to a fit, to first order. One product of matrices tries every frequency at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from nudd_hw.analysis.spectrum.components import WIDEST_LINE, LinePart, NoisePart
from nudd_hw.analysis.spectrum.joint_fit import JointFit
from nudd_hw.analysis.spectrum.kernel import NoiseKernel
from nudd_hw.arrays import Array, blocks

# What is left of a candidate's effect, once the fit has followed it, is rounding below this share of its square.
_ROUNDING = 1e-5
# Two proposals are the same line if they lie within this share of their frequency, or within their widths.
_SAME_LINE = 0.02
# An even sweep cannot tell a line from its aliases far above the passbands, so those must gain more to be tried first.
_ALIAS_DISCOUNT = 0.8


class Leeway:
    """A fit with the parts `without` taken out, and its other parts and its levels free to follow a new one."""

    def __init__(self, fit: JointFit, without: Sequence[NoisePart] = ()) -> None:
        self._sensitivity = sensitivity = fit.sensitivity
        count, padding = len(sensitivity), np.zeros(len(fit.levels))
        kept = [row for part in fit.parts if part not in without for row in part.slopes]
        free = np.column_stack([fit.level_slopes(), *(np.append(row * sensitivity, padding) for row in kept)])
        basis = orth(free / np.maximum(np.linalg.norm(free, axis=0), 1e-100), 1e-7)
        missing = fit.residuals + sensitivity * sum(part.slopes[0] for part in without)
        target = np.append(missing, fit.level_residuals)
        target -= basis @ (basis.T @ target)
        self._probes = np.column_stack([target, basis])[:count] * sensitivity[:, None]
        self._all_seen = float(np.linalg.norm(sensitivity * fit.chi) + np.linalg.norm(fit.residuals))

    def regress(self, chis: Array) -> tuple[Array, Array, Array]:
        """For each row of chi: its best factor, the standard error, and the factor that alone gives all loss."""
        parts = []
        for block in blocks(len(chis), 512):
            rows = chis[block].astype(float)
            products = rows @ self._probes
            parts.append([products[:, 0], rows**2 @ self._sensitivity**2, np.sum(products[:, 1:] ** 2, axis=1)])
        pull, whole, followed = np.concatenate(parts, axis=1)
        whole = np.maximum(whole, 1e-200)
        own = np.maximum(whole - followed, _ROUNDING * whole)
        return pull / own, own**-0.5, max(self._all_seen, 1) * whole**-0.5

    def gains(self, chis: Array) -> tuple[Array, Array]:
        """For each row of chi: the chi-squared that it would save, and a factor from which its fit may start."""
        factor, error, most = self.regress(chis)
        return (np.maximum(factor, 0) / error) ** 2, np.clip(factor, 1e-3 * most, most)


@dataclass(frozen=True, eq=False)
class LineGrid:
    """Lines at every frequency and of every width, as boxes of 2, 8, 32 ... cells. `chis` are for 1 Hz^2."""

    kernel: NoiseKernel
    centres: Array
    widths: Array
    chis: Array

    @classmethod
    def of(cls, kernel: NoiseKernel) -> "LineGrid":
        first, last = np.searchsorted(kernel.edges, kernel.line_range)
        edges, sums = kernel.edges[first:last], kernel.cells[first : last - 1]
        centres, widths, chis, merged = [], [], [], 2
        while len(sums) >= merged:
            count = len(sums) // merged
            edges, sums = edges[::merged], sums[: count * merged].reshape(count, merged, -1).sum(axis=1)
            centre, span = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
            narrow = span < 2 * WIDEST_LINE * centre
            centres.append(centre[narrow])
            widths.append(span[narrow] / 2)
            chis.append(sums[narrow] / span[narrow, None].astype(np.float32))
            merged = 4
        return cls(kernel, np.concatenate(centres), np.concatenate(widths), np.concatenate(chis))

    def best(self, leeway: Leeway, count: int, least_gain: float) -> list[LinePart]:
        """The most promising lines, at different frequencies."""
        gains, variances = leeway.gains(self.chis)
        gains[self.centres > self.kernel.highest] *= _ALIAS_DISCOUNT
        lines: list[LinePart] = []
        while len(lines) < count and gains[box := int(np.argmax(gains))] > least_gain:
            centre, width = self.centres[box], self.widths[box]
            lines.append(LinePart.at(self.kernel, variances[box], centre, width))
            gains[np.abs(self.centres - centre) <= np.maximum(self.widths + width, _SAME_LINE * centre)] = 0
        return lines
