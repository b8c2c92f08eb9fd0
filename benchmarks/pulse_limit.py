"""A spec at the limit of 4,000,000 pulses, in processes whose address space is capped at 2 GB.

It is XY4 in cycles of 1 us on the example transmon. The times are those on the clock, with the start-up.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Figure
from nudd_hw import Spec
from nudd_hw.compiler.job import MAX_PULSES

CAP_BYTES = 2 * 10**9
_COUNT_PULSES = "import sys, nudd_hw; print(len(nudd_hw.load_schedules(sys.argv[1])[0].table))"


def _capped(*arguments: object) -> tuple[subprocess.CompletedProcess[str], float]:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
    )
    return done, time.perf_counter() - start


def _compile(folder: Path, cycles: int) -> tuple[subprocess.CompletedProcess[str], float]:
    spec = Spec(calibration="transmon", sequence={"family": "xy4", "cycles": cycles, "duration": cycles * 1e-6})
    spec.save(folder / "spec.toml")
    return _capped("-m", "nudd_hw", "compile", folder / "spec.toml", "--out", folder)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        done, seconds = _compile(folder, MAX_PULSES // 4)
        result = f"{seconds:.0f} s" if done.returncode == 0 else "fails"
        yield Figure("`nudd compile --out`, with the budget", result, "under the cap", done.returncode == 0)

        done, seconds = _capped("-c", _COUNT_PULSES, folder / "schedules.json")
        is_whole = done.stdout.strip() == str(MAX_PULSES)
        yield Figure("Loading it again", f"{seconds:.0f} s" if is_whole else "fails", "under the cap", is_whole)

        done, seconds = _compile(folder, MAX_PULSES // 4 + 1)
        is_refused = done.returncode != 0 and "above the limit" in " ".join(done.stderr.split())
        result = f"refused in {seconds:.1f} s" if is_refused else "not refused"
        yield Figure("One cycle more", result, "refused within 2 s", is_refused and seconds < 2)
