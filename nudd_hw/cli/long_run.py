"""What the commands that emulate share: workers, a progress bar, and a word on how to resume."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nudd_hw.cli.output import note, progress_bar
from nudd_hw.files import is_stream

# File systems allow 255 bytes in a name.
_LONGEST_STEM_BYTES = 200


def checkpoint_beside(table: Path | None) -> Path | None:
    """Where a run that ends in this table keeps its finished points. A pipe or a device has no such place."""
    if table is None or is_stream(table):
        return None
    stem = os.fsencode(table.name)[:_LONGEST_STEM_BYTES].decode(errors="ignore")
    return table.with_name(f"{stem}.checkpoint")


@contextmanager
def long_run(workers: int | None, scheduler: str | None, checkpoint: Path | None) -> Iterator[dict[str, Any]]:
    """The arguments `executor`, `checkpoint` and `progress`."""
    from nudd_hw.parallel.tasks import open_executor

    try:
        with open_executor(workers, scheduler) as executor, progress_bar("emulating") as progress:
            yield {"executor": executor, "checkpoint": checkpoint, "progress": progress}
    except BaseException:
        if checkpoint and os.path.exists(checkpoint):
            note(f"Finished points are kept in {checkpoint}. Run the same command to go on from them.")
        raise
