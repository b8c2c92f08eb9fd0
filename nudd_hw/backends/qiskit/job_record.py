"""`job.json`: what was sent to a sampler, the job's id, and the raw counts once they are back."""

import json
import math
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from nudd_hw.errors import InputError
from nudd_hw.files import MEGABYTE, read_text, write_file
from nudd_hw.spec.schema import Count, Duration, Flag, Format, Index, Model
from nudd_hw.spec.spec import State
from nudd_hw.table import Row, Table

MAX_RECORD_BYTES = 500 * MEGABYTE

_Bits = Annotated[str, StringConstraints(pattern=r"^[01]+$")]


class SentCircuit(Model):
    """One circuit. `time` is the window that it plays."""

    series: State
    time: Duration


class JobRecord(Model):
    """`counts` has an entry for each point. As in Qiskit, the first of `qubits` is the rightmost bit."""

    format: Format
    version: str
    inputs: str
    sequence: str
    device: str
    simulated: Flag
    seed: Index | None = None
    job_id: str | None = None
    qubits: Annotated[tuple[Index, ...], Field(min_length=1)]
    shots: Count | None = None
    warnings: tuple[str, ...] = ()
    points: Annotated[tuple[SentCircuit, ...], Field(min_length=1)]
    counts: tuple[dict[_Bits, Annotated[Index, Field(le=10**15)]], ...] | None = None

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.counts is not None and len(self.counts) != len(self.points):
            raise InputError(f"there are counts for {len(self.counts)} circuits, but {len(self.points)} were sent.")
        for number, counts in enumerate(self.counts or (), 1):
            if not sum(counts.values()) or any(len(bits) != len(self.qubits) for bits in counts):
                raise InputError(f"circuit {number} has no shots, or does not have one bit for each qubit.")
        return self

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
        """For each point, the share of shots in which all qubits were read as 0."""
        rows = []
        for point, counts in zip(self.points, self.counts or (), strict=True):
            shots = sum(counts.values())
            value = counts.get("0" * len(self.qubits), 0) / shots
            rows.append(Row(point.series, point.time, "survival", value, math.sqrt(value * (1 - value) / shots), shots))
        origin: dict[str, str | int | None] = {
            "simulated": self.simulated,
            "device": self.device,
            "qubits": " ".join(map(str, self.qubits)),
            "job": None if self.simulated else self.job_id,
            "seed": self.seed,
            "version": self.version,
            "inputs": self.inputs,
        }
        return Table(tuple(rows), {key: value for key, value in origin.items() if value is not None}, self.warnings)
