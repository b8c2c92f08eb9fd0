"""What the commands that emulate share: workers, a progress bar, and a word on how to resume."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nudd_hw.cli.output import note, progress_bar


@contextmanager
def long_run(workers: int | None, scheduler: str | None, checkpoint: Path | None) -> Iterator[dict[str, Any]]:
    """The arguments `executor`, `checkpoint` and `progress`."""
    from nudd_hw.parallel.tasks import open_executor

    try:
        with open_executor(workers, scheduler) as executor, progress_bar("emulating") as progress:
            yield {"executor": executor, "checkpoint": checkpoint, "progress": progress}
    except BaseException:
        if checkpoint and checkpoint.exists():
            note(f"Finished points are kept in {checkpoint}. Run the same command to go on from them.")
        raise
