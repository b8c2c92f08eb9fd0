import re
from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.options import Json
from nudd_hw.cli.output import note, print_json, print_table, say, warn
from nudd_hw.errors import InputError, brief
from nudd_hw.units import seconds


def command(
    name: Annotated[str, typer.Argument(help="An IBM machine, like ibm_fez, or a local snapshot, like fake_fez.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write calibration.toml and backend.toml here.")
    ] = None,
    qubits: Annotated[str | None, typer.Option(metavar="0,1", help="Only these qubits.")] = None,
    as_json: Json = False,
) -> None:
    """Import a Qiskit device as a calibration and a backend profile."""
    from nudd_hw.backends.qiskit.device import import_device
    from nudd_hw.backends.qiskit.providers import find_backend

    if qubits is not None and not re.fullmatch(r"[ ,]*(q?\d{1,6}([ ,]+|$))+", qubits):
        raise InputError(f"--qubits {brief(qubits)} is no list of qubits. Give their numbers, like 0,1.")
    device = import_device(find_backend(name), [int(k) for k in re.findall(r"\d+", qubits)] if qubits else None)
    written = device.save(out) if out else []
    warn(device.warnings)
    if as_json:
        parts = {"calibration": device.calibration, "profile": device.profile}
        values = {key: part.model_dump(mode="json", exclude_defaults=True) for key, part in parts.items()}
        print_json({"format": 1, "name": device.name, **values, "warnings": device.warnings})
    else:
        say(
            f"{device.name}: dt {seconds(device.profile.tick)}, pulses start on multiples of {device.profile.alignment}"
        )
        rows = [
            (
                label,
                *(seconds(time) if time else None for time in (qubit.pi.duration, qubit.t1, qubit.t2)),
                f"{(qubit.readout.error_0 + qubit.readout.error_1) / 2:.1%}",
            )
            for label, qubit in device.calibration.qubits.items()
        ]
        print_table(["qubit", "pi pulse", "T1", "T2", "readout error"], rows)
    for path in written:
        note(f"wrote {path}")
