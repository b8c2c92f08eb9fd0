"""A smaller run of benchmarks/fitting.py. The limits are its own, widened for the smaller sample."""

import pytest
from support import ROOT

SETS = 150


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks import fitting

    return fitting


def test_intervals_of_t2(benchmark):
    assert 0.90 <= benchmark.t2_coverage(SETS) <= 0.99


def test_intervals_of_the_order(benchmark):
    assert 0.90 <= benchmark.order_coverage(SETS) <= 0.99


def test_sets_without_a_decay(benchmark):
    assert benchmark.false_t2_share(SETS) < 0.02
