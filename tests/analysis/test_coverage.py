"""A smaller run of benchmarks/fitting.py. The limits are its own, widened for the smaller sample."""

from benchmarks import fitting as benchmark

SETS = 150


def test_intervals_of_t2():
    assert 0.90 <= benchmark.t2_coverage(SETS) <= 0.99


def test_intervals_of_the_order():
    assert 0.90 <= benchmark.order_coverage(SETS) <= 0.99


def test_sets_without_a_decay():
    assert benchmark.false_t2_share(SETS) < 0.02
