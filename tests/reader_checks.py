"""One simulated decay with a T2 of 20 us, and checks that the tests of the readers share."""

import re
import shlex

import numpy as np
import pytest

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.reading import read_source

TIME = np.linspace(0, 80e-6, 41)
DECAY = 0.2 + np.exp(-TIME / 20e-6) + np.random.default_rng(3).normal(0, 0.003, 41)
SLOWER = 0.2 + np.exp(-TIME / 35e-6)
TURNED = DECAY * np.exp(0.9j)


def read(source, **flags):
    return read_source(source, ReadOptions(**flags))


def assert_traces(reading, *signals, time=TIME, tolerance=1e-6):
    """The traces are these signals at these times, point by point."""
    assert len(reading.traces) == len(signals), reading.notes
    for trace, signal in zip(reading.traces, signals, strict=True):
        assert trace.time == pytest.approx(time, rel=tolerance, abs=1e-15), reading.notes
        assert trace.value == pytest.approx(signal, abs=tolerance), reading.notes


def follow_advice(nudd, path, *flags):
    """Expects a refusal, and runs the command once more with the flags that it suggests."""
    outcome = nudd("fit", path, "--json", *flags)
    assert outcome.code == 2, outcome.out
    advice = re.search(r"(?:like|[Gg]ive) (--.*?)(?:\.$|\. | or )", " ".join(outcome.err.split()))
    assert advice, outcome.err
    outcome = nudd("fit", path, "--json", *flags, *shlex.split(advice[1]))
    assert outcome.code == 0, outcome.err
    return outcome.json["fits"]
