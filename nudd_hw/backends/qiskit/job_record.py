"""`job.json`: what was sent to a sampler, the jobs' ids, and the raw counts once they are back."""

import json
import math
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, StringConstraints, model_validator

from nudd_hw.errors import InputError
from nudd_hw.files import MEGABYTE, read_text, write_file
from nudd_hw.schedule.series import local_series
from nudd_hw.spec.schema import Count, Duration, Flag, Format, Index, Model, Number
from nudd_hw.spec.spec import ENTANGLED_STATES
from nudd_hw.table import Row, Table
from nudd_hw.table_notes import is_series_sequence

MAX_RECORD_BYTES = 500 * MEGABYTE

# What the file spends on one outcome beside its bits: the indentation, the punctuation and the count.
_BYTES_BESIDE_BITS = 16

_Bits = Annotated[str, StringConstraints(pattern=r"^[01]+$")]
_Series = Annotated[str, StringConstraints(pattern=r"^([+-][xyz](,[+-][xyz])*|bell|ghz)( N=[0-9]+)?( negated)?$")]
Counts = dict[_Bits, Annotated[Index, Field(le=10**15)]]


class SentCircuit(Model):
    """One circuit. `time` is the window that it plays."""

    series: _Series
    time: Duration

    @property
    def state(self) -> str:
        return self.series.split()[0]


class SentJob(NamedTuple):
    """`id` is None if the job was never accepted. `circuits` are its places among the record's points."""

    id: str | None
    circuits: range


class JobRecord(Model):
    """A sweep may take several jobs: `job_sizes` has the circuits of each, and `job_id` is the first one's.

    `counts` has an entry for each point, which is None until its job is collected. As in Qiskit, the first of `qubits`
    is the rightmost bit. `failures` says, by id, how a job ended that will never have a result.
    """

    format: Format
    version: str
    inputs: str
    sequence: str
    device: str
    simulated: Flag
    seed: Index | None = None
    job_id: str | None = None
    later_job_ids: tuple[str, ...] = ()
    job_sizes: tuple[Count, ...] = ()
    quantum_seconds: Number | None = None
    failures: dict[str, str] = Field(default_factory=dict)
    qubits: Annotated[tuple[Index, ...], Field(min_length=1)]
    qubit_names: tuple[str, ...] = ()
    shots: Count | None = None
    warnings: tuple[str, ...] = ()
    sequences: dict[str, Any] = Field(default_factory=dict)
    points: Annotated[tuple[SentCircuit, ...], Field(min_length=1)]
    counts: tuple[Counts | None, ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.counts is not None and len(self.counts) != len(self.points):
            raise InputError(f"there are counts for {len(self.counts)} circuits, but {len(self.points)} were sent.")
        for number, counts in enumerate(self.counts or (), 1):
            if counts is not None and (not sum(counts.values()) or {*map(len, counts)} != {len(self.qubits)}):
                raise InputError(f"circuit {number} has no shots, or does not have one bit for each qubit.")
        if sum(self._sizes) != len(self.points) or len(self.later_job_ids) >= len(self._sizes):
            raise InputError(f"job_sizes does not fit the {len(self.points)} circuits and the jobs' ids. Restore it.")
        if len(self.qubit_names) not in (0, len(self.qubits)):
            raise InputError("qubit_names does not have one name for each of the qubits. Restore it.")
        if not all(map(is_series_sequence, self.sequences.values())):
            raise InputError("sequences does not give each series its pulse count. Restore it.")
        return self

    @property
    def _sizes(self) -> tuple[int, ...]:
        return self.job_sizes or (len(self.points),)

    @property
    def job_ids(self) -> tuple[str, ...]:
        return () if self.job_id is None else (self.job_id, *self.later_job_ids)

    @property
    def jobs(self) -> list[SentJob]:
        ids, edges = iter(self.job_ids), pairwise(accumulate(self._sizes, initial=0))
        return [SentJob(next(ids, None), range(*ends)) for ends in edges]

    @property
    def is_fruitless(self) -> bool:
        """Whether it has no counts, and no job that could still give some."""
        return not any(self.counts or ()) and all(job in self.failures for job in self.job_ids)

    def has_counts(self, job: SentJob) -> bool:
        return self.counts is not None and all(self.counts[number] for number in job.circuits)

    def with_job(self, job_id: str) -> Self:
        first, *later = (*self.job_ids, job_id)
        return self.replace(job_id=first, later_job_ids=later)

    def with_counts(self, job: SentJob, counts: list[Counts]) -> Self:
        if len(counts) != len(job.circuits):
            raise InputError(f"there are counts for {len(counts)} circuits, but {len(job.circuits)} were sent.")
        known = self.counts or (None,) * len(self.points)
        return self.replace(counts=(*known[: job.circuits.start], *counts, *known[job.circuits.stop :]))

    def losses(self) -> list[str]:
        """A sentence on each job that will give no result."""
        sentences = []
        for number, job in enumerate(self.jobs, 1):
            if job.id is None:
                sentences.append(f"Job {number} of {len(self._sizes)} was never accepted.")
            elif job.id in self.failures:
                sentences.append(f"Job {job.id} {self.failures[job.id]}")
        return sentences

    @classmethod
    def read(cls, path: Path) -> Self:
        text = read_text(path, MAX_RECORD_BYTES)
        try:
            values = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid JSON: {error}. Give the folder of an experiment.") from None
        return cls.parse(values, str(path))

    def save(self, path: Path) -> None:
        write_file(path, self.model_dump_json(indent=1) + "\n")

    def table(self) -> Table:
        """For each point that has counts, the share of shots in which all qubits read 0. Then that of each qubit."""
        counted = [(point, counts) for point, counts in zip(self.points, self.counts or (), strict=True) if counts]
        zeros = "0" * len(self.qubits)
        rows = [_row(point.series, point, counts.get(zeros, 0), sum(counts.values())) for point, counts in counted]
        for point, counts in counted:
            if len(self.qubits) > 1 and point.state not in ENTANGLED_STATES:
                rows += self._qubit_rows(point, counts)
        origin: dict[str, str | int | None] = {
            "simulated": self.simulated,
            "device": self.device,
            "qubits": " ".join(map(str, self.qubits)),
            "job": None if self.simulated else " ".join(self.job_ids),
            "seed": self.seed,
            "version": self.version,
            "inputs": self.inputs,
        }
        warnings = list(self.warnings)
        if missing := len(self.points) - len(counted):
            warnings.append(f"{missing} of {len(self.points)} circuits have no result. {' '.join(self.losses())}")
        stated = {key: value for key, value in origin.items() if value is not None}
        return Table(tuple(rows), stated, tuple(warnings), self.sequences)

    def _qubit_rows(self, point: SentCircuit, counts: Counts) -> Iterator[Row]:
        bits = np.frombuffer("".join(counts).encode(), np.uint8).reshape(len(counts), -1)
        zeros = np.array(list(counts.values()), dtype=float) @ (bits[:, ::-1] == ord("0"))
        names, shots = self.qubit_names or [f"q{qubit}" for qubit in self.qubits], sum(counts.values())
        for name, count in zip(names, zeros.tolist(), strict=True):
            yield _row(local_series([name], point.series), point, count, shots)


def _row(series: str, point: SentCircuit, survived: float, shots: int) -> Row:
    value = min(survived / shots, 1.0)
    return Row(series, point.time, "survival", value, math.sqrt(value * (1 - value) / shots), shots)


def check_record_size(circuits: int, qubits: int, shots: int) -> None:
    """On a whole chip nearly every shot has an outcome of its own, and the record must still open afterwards."""
    most_outcomes = int(0.9 * MAX_RECORD_BYTES) // (circuits * (qubits + _BYTES_BESIDE_BITS))
    if min(shots, 2**qubits) > most_outcomes:
        raise InputError(
            f"the counts of {circuits:,} circuits on {qubits} qubits could exceed the limit of "
            f"{MAX_RECORD_BYTES // MEGABYTE} MB. Use at most {most_outcomes:,} shots, or fewer points."
        )
