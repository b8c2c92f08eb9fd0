import pytest

from benchmarks.readers import in_this_process


@pytest.fixture
def here():
    """Reads sound files without the half second that a process of their own takes to start."""
    with in_this_process():
        yield
