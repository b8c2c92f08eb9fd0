import re
from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.options import Force, Json
from nudd_hw.cli.output import note, print_json, print_table, say, warn
from nudd_hw.errors import InputError, brief


def command(
    name: Annotated[str, typer.Argument(help="An IBM machine, like ibm_fez, or a local snapshot, like fake_fez.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write calibration.toml and backend.toml here.")
    ] = None,
    qubits: Annotated[str | None, typer.Option(metavar="0,1", help="Only these qubits.")] = None,
    typical_zz: Annotated[
        str | None, typer.Option(metavar="ZZ", help='Like "50 kHz": for the couplings whose ZZ the device leaves out.')
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Import a Qiskit device as a calibration and a backend profile."""
    from nudd_hw.backends.qiskit.device import checked_device_files, import_device
    from nudd_hw.backends.qiskit.providers import find_backend

    if qubits is not None and not re.fullmatch(r"[ ,]*(q?\d{1,6}([ ,]+|$))+", qubits):
        raise InputError(f"--qubits {brief(qubits)} is no list of qubits. Give their numbers, like 0,1.")
    if out:
        checked_device_files(out, force)
    numbers = [int(k) for k in re.findall(r"\d+", qubits)] if qubits else None
    device = import_device(find_backend(name), numbers, typical_zz=typical_zz)
    written = device.save(out, force=force) if out else []
    warn(device.warnings)
    if as_json:
        parts = {"calibration": device.calibration, "profile": device.profile}
        values = {key: part.model_dump(mode="json", exclude_defaults=True) for key, part in parts.items()}
        print_json({"format": 1, "name": device.name, **values, "warnings": device.warnings})
    else:
        say(device.describe())
        print_table(*device.overview())
    for path in written:
        note(f"wrote {path}")
