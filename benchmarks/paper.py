"""The two scripts in `examples/` that reproduce the paper, in full and on all cores, in time on the clock.

Both simulate 2 system and 4 bath qubits at 120 digits, and fail if a fitted order is off by more than 0.05.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import EXAMPLES, Figure, command_seconds


def figures() -> Iterator[Figure]:
    minutes = command_seconds(sys.executable, EXAMPLES / "paper_tables.py") / 60
    yield Figure("The five tables, 80 orders", f"{minutes:.1f} min")
    with tempfile.TemporaryDirectory() as folder:
        minutes = command_seconds(sys.executable, EXAMPLES / "paper_figure.py", "--out", Path(folder) / "f.png") / 60
    yield Figure("The four-panel figure, 15 realizations", f"{minutes:.1f} min", "30 min on 2 cores", minutes <= 30)
