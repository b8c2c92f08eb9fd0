from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.commands import collect
from nudd_hw.cli.options import Json, SpecOrSchedules
from nudd_hw.cli.output import note, print_json
from nudd_hw.errors import InputError


def command(
    spec: SpecOrSchedules,
    device: Annotated[
        str, typer.Option(metavar="NAME", help="An IBM machine, like ibm_fez, or a local snapshot, like fake_fez.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the job's id, counts and table.")],
    shots: Annotated[int | None, typer.Option(min=1, help="In place of the spec's.")] = None,
    wait: Annotated[bool, typer.Option(help="Wait for the result, or leave it to `nudd collect`.")] = True,
    as_json: Json = False,
) -> None:
    """Run a spec's sweep on a Qiskit device, and give a table that `fit` reads."""
    from nudd_hw.backends.qiskit.providers import find_backend, is_simulated, runtime_sampler
    from nudd_hw.schedule.storage import load_schedules
    from nudd_hw.spec.spec import EmulateOptions, load_spec
    from nudd_hw.workflows.experiment import collect_experiment, submit_experiment

    sweep = load_schedules(spec) if spec.suffix.lower() == ".json" else load_spec(spec)
    backend = find_backend(device)
    if is_simulated(backend) and not wait:
        raise InputError(f"{device} is simulated, so its job ends with this command. Leave out --no-wait.")
    seed = (EmulateOptions() if isinstance(sweep, list) else sweep.emulate).seed
    job = submit_experiment(sweep, runtime_sampler(backend, seed), out, shots=shots)
    later = "" if is_simulated(backend) else f" `nudd collect {out}` gets its result at any time."
    note(f"Job {job.job_id()} is on {backend.name}.{later}")
    if wait:
        collect.show(collect_experiment(out, job), out, as_json)
    elif as_json:
        print_json({"format": 1, "job": job.job_id(), "device": backend.name})
