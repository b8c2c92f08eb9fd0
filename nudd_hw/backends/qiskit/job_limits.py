"""What IBM's service takes in one job, and how a sweep is divided to fit.

The limits are from the pages "Job limits" and "Maximum execution time" of IBM Quantum's documentation, and the estimate
of quantum time from "Workload usage".
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from nudd_hw.errors import InputError

MOST_EXECUTIONS = 10_000_000  # Circuits times shots.
MOST_QUANTUM_SECONDS = 10_800
MOST_INSTRUCTIONS = 26_800_000  # Of one qubit's control system, over all circuits.
DEFAULT_REP_DELAY, DEFAULT_SHOTS = 250e-6, 4096
_SECONDS_TO_LOAD = 2.0
# What the service counts for each gate, and for the reset with which each circuit begins.
_INSTRUCTIONS = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "cx": 5, "cz": 5, "ecr": 5, "measure": 10}
_INSTRUCTIONS_TO_BEGIN = 50
# The estimate is rough, and a job that overruns is cancelled with its data. So a job is filled only this far.
_PLANNED_SHARE = 0.8
# Ten full jobs are half a day of a machine or more. A sweep beyond that more likely has a mistake in its shots.
MOST_JOBS = 10


@dataclass(frozen=True)
class JobPlan:
    """`sizes` has the number of circuits in each job, in the order of the sweep."""

    sizes: tuple[int, ...]
    shots: int
    quantum_seconds: float

    def describe(self) -> str:
        jobs = f", in {len(self.sizes)} jobs to stay within IBM's limits" if len(self.sizes) > 1 else ""
        hours = f" ({self.quantum_seconds / 3600:.1f} hours)" if self.quantum_seconds > 3600 else ""
        circuits = f"{sum(self.sizes):,} circuits" if sum(self.sizes) > 1 else "1 circuit"
        return (
            f"The sweep takes about {self.quantum_seconds:,.0f} s{hours} of quantum time: {circuits} "
            f"of {self.shots:,} shots{jobs}."
        )


def instruction_count(circuit: Any) -> int:
    """The control-system instructions of the busiest qubit."""
    counts: Counter[Any] = Counter()
    for entry in circuit.data:
        for qubit in entry.qubits:
            counts[qubit] += _INSTRUCTIONS.get(entry.name, 0)
    return _INSTRUCTIONS_TO_BEGIN + max(counts.values(), default=0)


def plan_jobs(
    shot_seconds: Sequence[float], instructions: Sequence[int], shots: int, cost_limit: float = math.inf
) -> JobPlan:
    """The fewest jobs, or a refusal with the shots that would fit. A circuit's shots all stay in one job.

    `shot_seconds` is each circuit's length with the wait that follows it. `cost_limit` is the user's own limit on
    quantum time. It holds for the whole sweep, since dividing the sweep must not be a way around it.
    """
    if max(instructions) > MOST_INSTRUCTIONS:
        raise InputError(
            f"a circuit needs {max(instructions):,} control instructions on one qubit, and IBM's limit is "
            f"{MOST_INSTRUCTIONS:,}. Use fewer pulses."
        )

    def planned(shots: int) -> JobPlan | None:
        sizes = _job_sizes(shot_seconds, instructions, shots)
        total = len(sizes) * _SECONDS_TO_LOAD + shots * sum(shot_seconds)
        return JobPlan(sizes, shots, total) if 0 < len(sizes) <= MOST_JOBS and total <= cost_limit else None

    if plan := planned(shots):
        return plan
    fitting, too_many = 0, shots
    while too_many - fitting > 1:
        middle = (fitting + too_many) // 2
        fitting, too_many = (middle, too_many) if planned(middle) else (fitting, middle)
    limits = f"IBM's limits of {MOST_EXECUTIONS:,} executions and {MOST_QUANTUM_SECONDS:,} s of quantum time"
    sizes = _job_sizes(shot_seconds, instructions, shots)
    if not sizes:
        problem = f"one circuit alone would not stay within {limits} in a job"
    elif len(sizes) > MOST_JOBS:
        problem = f"the sweep needs {len(sizes):,} jobs to stay within {limits} in each, and {MOST_JOBS} are the most"
    else:
        problem = f"the sweep takes more than the sampler's max_execution_time of {cost_limit:,g} s"
    remedy = f"Use at most {fitting:,} shots." if fitting else "Use fewer or shorter circuits."
    raise InputError(f"with {shots:,} shots, {problem}. {remedy}")


def _job_sizes(shot_seconds: Sequence[float], instructions: Sequence[int], shots: int) -> tuple[int, ...]:
    """Empty if some circuit does not fit a job of its own."""
    room = (MOST_EXECUTIONS, _PLANNED_SHARE * MOST_QUANTUM_SECONDS - _SECONDS_TO_LOAD, MOST_INSTRUCTIONS)
    sizes: list[int] = []
    left = [0.0] * len(room)
    for seconds, count in zip(shot_seconds, instructions, strict=True):
        needs = (shots, shots * seconds, count)
        if any(need > free for need, free in zip(needs, left, strict=True)):
            sizes.append(0)
            left = list(room)
        left = [free - need for need, free in zip(needs, left, strict=True)]
        if min(left) < 0:
            return ()
        sizes[-1] += 1
    return tuple(sizes)
