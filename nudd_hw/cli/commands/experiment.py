from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.commands import collect
from nudd_hw.cli.options import Force, Json, SpecOrSchedules
from nudd_hw.cli.output import note, print_json, say, warn
from nudd_hw.errors import InputError


def command(
    spec: SpecOrSchedules,
    device: Annotated[
        str, typer.Option(metavar="NAME", help="An IBM machine, like ibm_fez, or a local snapshot, like fake_fez.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the job's id, counts and table.")],
    shots: Annotated[int | None, typer.Option(min=1, help="In place of the spec's.")] = None,
    wait: Annotated[bool, typer.Option(help="Wait for the result, or leave it to `nudd collect`.")] = True,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check it, and estimate its quantum time.")] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run a spec's sweep on a Qiskit device, and give a table that `fit` reads."""
    from nudd_hw.backends.qiskit.providers import find_backend, is_simulated, runtime_sampler
    from nudd_hw.schedule.storage import load_schedules
    from nudd_hw.spec.spec import EmulateOptions, load_spec
    from nudd_hw.workflows.experiment import collect_experiment, send_jobs
    from nudd_hw.workflows.experiment_setup import set_up_experiment

    sweep = load_schedules(spec) if spec.suffix.lower() == ".json" else load_spec(spec)
    backend = find_backend(device)
    if is_simulated(backend) and not wait:
        raise InputError(f"{device} is simulated, so its job ends with this command. Leave out --no-wait.")
    seed = (EmulateOptions() if isinstance(sweep, list) else sweep.emulate).seed
    sampler = runtime_sampler(backend, seed)
    setup = set_up_experiment(sweep, sampler, out, device=None, shots=shots, force=force)
    estimate = setup.plan.describe()
    if is_simulated(backend):
        estimate += " That is for the real machine: this one is simulated."
    summary = {"format": 1, "device": backend.name, "quantum_seconds": setup.plan.quantum_seconds}
    if dry_run:
        warn(setup.record.warnings)
        if as_json:
            print_json({**summary, "job_sizes": setup.plan.sizes})
        else:
            say(f"{estimate} Nothing was sent.")
        return
    note(estimate)
    jobs = send_jobs(setup, sampler)
    ids = [job.job_id() for job in jobs]
    later = "" if is_simulated(backend) else f" `nudd collect {out}` gets the result at any time."
    note(f"Sent to {backend.name} as job {', '.join(ids)}.{later}")
    if wait:
        collect.show(collect_experiment(out, jobs, force=force), out, as_json)
    elif as_json:
        print_json({**summary, "job": ids[0], "jobs": ids})
