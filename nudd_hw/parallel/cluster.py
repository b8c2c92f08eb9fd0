"""An executor on a Dask cluster, with short errors for what goes wrong there."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import metadata

from nudd_hw.errors import InputError, NuddError, brief, listing
from nudd_hw.extras import require
from nudd_hw.version import VERSION

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    require("cluster", "A run on a Dask scheduler")
    from distributed import Client, KilledWorker

    remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    try:
        if not address.strip():
            raise ValueError(address)
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(f"scheduler = {brief(address)} is not an address. {remedy}") from None
    except (OSError, RuntimeError):
        raise NuddError(f"no Dask scheduler answered at {brief(address)} in {CONNECT_SECONDS} s. {remedy}") from None
    with _quiet_client_log(), client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise NuddError(
                f"the scheduler at {brief(address)} had no worker for {WORKER_SECONDS} s. Start one with `dask worker`."
            ) from None
        try:
            versions = set(client.run(metadata.version, "nudd-hw").values())
        except metadata.PackageNotFoundError:
            versions = {"none"}
        if others := versions - {metadata.version("nudd-hw")}:
            raise NuddError(f"workers have version {listing(others)} of nudd-hw. Install {VERSION} on all of them.")
        try:
            yield client.get_executor(pure=False)
        except KilledWorker:
            raise NuddError("one task ended several workers in a row. Give the workers more memory.") from None


@contextmanager
def _quiet_client_log() -> Iterator[None]:
    """Dask logs tracebacks when it loses its scheduler. The run's own error says what matters."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
