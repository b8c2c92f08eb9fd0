"""What a controller acquired: as a file of raw results, and as a Table."""

import io
import json
import math
from typing import Any

import numpy as np

from nudd_hw.backends.controllers.running import Acquired
from nudd_hw.backends.controllers.wiring import readout_chain
from nudd_hw.errors import listing
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.series import local_series, qubit_sequences, series_sequences
from nudd_hw.table import Origin, Row, Table
from nudd_hw.version import VERSION


def raw_file(acquired: Acquired, schedules: list[Schedule], shots: int) -> bytes:
    """An .npz with `results` and `excited`, as qubits x shots x points, and `about`, a text in JSON."""
    about = {
        "format": 1,
        "version": VERSION,
        "inputs": schedules[0].inputs,
        "placeholder": acquired.placeholder or None,
        "faults": acquired.faults,
        "qubits": list(acquired.results),
        "shots": shots,
        "points": [_described(schedule) for schedule in schedules],
    }
    stream = io.BytesIO()
    results, excited = np.array(list(acquired.results.values())), np.array(list(acquired.excited.values()))
    np.savez_compressed(stream, results=results, excited=excited, about=json.dumps(about))
    return stream.getvalue()


def _described(schedule: Schedule) -> dict[str, Any]:
    return {
        "sequence": schedule.sequence.label,
        "duration": schedule.duration,
        "series": schedule.series,
        "pulses": schedule.pulse_count,
    }


def survival_table(acquired: Acquired, schedules: list[Schedule], shots: int, raw: str) -> Table:
    """A qubit has survived if it is read as 0. Rows that are no such count are flagged."""
    calibration, warnings = schedules[0].calibration, []
    unset = [name for name in acquired.excited if readout_chain(calibration, name).threshold is None]
    if unset:
        warnings.append(
            f"{listing(unset)}: without controller.readout.NAME.threshold the states cannot be told apart, so no row "
            f"will be fitted. Find the rotation and the threshold from the raw results in {raw}."
        )
    if acquired.placeholder:
        warnings.append(f"these are placeholder results from {acquired.placeholder}. Nothing was measured.")
    qubits, flag = schedules[0].qubits, "no readout threshold" if unset else ""
    survived = 1 - np.array([acquired.excited[name] for name in qubits])
    together, alone = survived.prod(axis=0).mean(axis=0), survived.mean(axis=1)
    rows = []
    for number, schedule in enumerate(schedules):
        rows.append(_row(schedule.series, schedule.duration, float(together[number]), shots, flag))
        if len(qubits) > 1:
            for qubit, chance in zip(qubits, alone[:, number].tolist(), strict=True):
                rows.append(_row(local_series([qubit], schedule.series), schedule.duration, chance, shots, flag))
    origin: Origin = {
        "simulated": bool(acquired.placeholder),
        **({"placeholder": acquired.placeholder} if acquired.placeholder else {}),
        "controller": schedules[0].profile.kind,
        "raw": raw,
        "version": VERSION,
        "inputs": schedules[0].inputs,
    }
    return Table(tuple(rows), origin, tuple(warnings), series_sequences(schedules) | qubit_sequences(schedules))


def _row(series: str, time: float, chance: float, shots: int, flag: str) -> Row:
    if math.isnan(chance):
        return Row(series, time, "survival", 0.0, flag="nothing was acquired")
    return Row(series, time, "survival", chance, math.sqrt(chance * (1 - chance) / shots), shots, flag)
