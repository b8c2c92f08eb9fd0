"""Filter functions against the package filter_functions, and the time that the passes take.

The peer gets the same pulses as steps of constant drive, in an object that is built anew for each
run, as it keeps its results. Both give all components for noise on Z. Times are the best of three.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

import nudd_hw
from benchmarks.harness import Figure, best_seconds, peak_bytes

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def square_spec(moos: list[str], orders: list[int], duration: float, width: float, cycles: int = 1, **passes: object):
    """On two-level qubits with square pulses and a 1 ns tick."""
    pi = {"shape": "square", "duration": width, "amplitude": 0.5}
    return nudd_hw.Spec(
        calibration={"qubits": {f"q{k}": {"pi": pi} for k in range(len(moos[0]))}},
        sequence={"moos": moos, "orders": orders, "duration": duration, "cycles": cycles},
        compile=passes,
    )


def _against_peer() -> Figure:
    import filter_functions as peer

    [schedule] = nudd_hw.compile_spec(square_spec(["X", "Y"], [8, 8], 100e-6, 20e-9))
    frequencies = np.geomspace(1e2, 1e7, 1000)
    pulses = schedule.table
    edges = np.concatenate(
        [[0], np.ravel([pulses["start"], pulses["start"] + pulses["length"]], "F"), [schedule.length]]
    )
    drive = np.zeros(len(edges) - 1, dtype=complex)
    drive[1::2] = np.exp(1j * pulses["phase"]) * pulses["angle"] / pulses["length"]

    def theirs() -> np.ndarray:
        control = [[_PAULIS[0] / 2, drive.real], [_PAULIS[1] / 2, drive.imag]]
        sequence = peer.PulseSequence(control, [[_PAULIS[2], np.ones(len(drive))]], np.diff(edges))
        return sequence.get_filter_function(2 * np.pi * frequencies * schedule.dt)[0, 0].real / 2 * schedule.dt**2

    def ours() -> np.ndarray:
        return nudd_hw.filter_functions(schedule, frequencies, ["Z"])["Z"]

    difference = np.abs(ours() / theirs() - 1).max()
    own, other = best_seconds(ours), best_seconds(theirs)
    return Figure(
        "Filter function of QDD(8,8), 20 ns pulses, 1,000 frequencies",
        f"{other / own:.1f} times faster than filter_functions ({1e3 * own:.1f} ms, {1e3 * other:.0f} ms); "
        f"largest relative difference {difference:.0e}",
        "5 times, and 1e-6",
        bool(other >= 5 * own and difference < 1e-6),
        peak_bytes(ours),
    )


def _compile_time(case: str, spec: nudd_hw.Spec, target: float) -> Figure:
    plain = spec.replace(compile={"signs": "plus"})
    own, bare = best_seconds(lambda: nudd_hw.compile_spec(spec)), best_seconds(lambda: nudd_hw.compile_spec(plain))
    result = f"{own:.2f} s, against {1e3 * bare:.1f} ms with no pass"
    return Figure(case, result, f"{target:g} s", own < target, peak_bytes(lambda: nudd_hw.compile_spec(spec)))


def figures() -> Iterator[Figure]:
    yield _against_peer()
    every_pass = square_spec(["X"], [100], 400e-6, 20e-9, placement="joint", pulse="scorpse")
    yield _compile_time("Signs, joint placement and SCORPSE for UDD-100", every_pass, 2)
    yield _compile_time("Default signs for QDD(100,98), 9,998 pulses", square_spec(["X", "Y"], [100, 98], 1, 20e-9), 2)
    times = {}
    for cycles in (42, 420, 4200, 42000):
        spec = square_spec(["X", "Y"], [4, 4], cycles * 20e-6, 20e-9, cycles)
        times[24 * cycles] = best_seconds(lambda spec=spec: nudd_hw.compile_spec(spec))
    growth = max(later / earlier for earlier, later in pairwise(times.values()))
    listed = ", ".join(f"{pulses:,} in {time:.2f} s" for pulses, time in times.items())
    yield Figure("Default signs for cycles of QDD(4,4)", f"{listed}; at most {growth:.1f} times for each tenfold")
