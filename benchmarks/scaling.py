"""What ten times the work costs. A ratio of times is the median of five rounds, each of which sets one large run
against the best small runs just before and after it.

Compiling is QDD(4,4) in cycles of 10 us with the default options. Emulating is the same sequence on the
example transmon with its T1 and T2 and flat noise along z, 8 realizations, through qiskit-dynamics.
The last rows are the commands as a user starts them, best of seven for `--help`.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import EXAMPLES, Figure, best_seconds, command_seconds, peak_bytes, tenfold
from nudd_hw import Spec, compile_spec, emulate

PULSES_A_CYCLE = 24
NUDD = str(Path(sys.executable).with_name("nudd"))


def spec(pulses: int, points: int = 1) -> Spec:
    cycles = -(-pulses // PULSES_A_CYCLE)
    durations = cycles * np.linspace(10e-6, 20e-6, points)
    return Spec(
        calibration="transmon",
        sequence={"moos": ["X", "Y"], "orders": [4, 4], "cycles": cycles, "duration": durations},
        experiment={"states": ["+x"]},
        emulate={"realizations": 8},
        noise={"spectra": [{"cutoff": "100 Hz", "rms": "5 kHz"}]},
    )


def figures() -> Iterator[Figure]:
    yield tenfold("Compile 10^5 and 10^6 pulses", compile_spec, spec(10**5), spec(10**6))
    yield tenfold("Compile 100 and 1,000 points", compile_spec, spec(24, 100), spec(24, 1000))
    yield tenfold("Emulate 48 and 480 pulses", emulate, spec(48), spec(480))
    yield tenfold("Emulate 3 and 30 points", emulate, spec(24, 3), spec(24, 30))

    million = spec(10**6)
    time, peak = best_seconds(lambda: compile_spec(million), 1), peak_bytes(lambda: compile_spec(million))
    yield Figure("Compile 10^6 pulses", f"{time:.1f} s", "10 s and 1 GB", time < 10 and peak < 1e9, peak)

    own, peer = (
        command_seconds(NUDD, "--help", repeats=7),
        command_seconds(sys.executable, "-c", "import numpy", repeats=7),
    )
    result = f"{own / peer:.1f} times as long as importing numpy: {own * 1e3:.0f} ms against {peer * 1e3:.0f} ms"
    yield Figure("`nudd --help`", result, "3 times", own <= 3 * peer)
    with tempfile.TemporaryDirectory() as out:
        time = command_seconds(NUDD, "run", EXAMPLES / "qdd.toml", "--out", out, repeats=1)
    yield Figure("`nudd run examples/qdd.toml`", f"{time:.1f} s", "60 s", time < 60)
