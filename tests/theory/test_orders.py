"""Orders and coefficients, against the paper's tables, closed forms and plain integration."""

import itertools
import json
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import shared

import nudd_hw
from nudd_hw import InputError
from nudd_hw.theory.orders import order_table

ORDERS = st.lists(st.integers(1, 8), min_size=1, max_size=5)


def intervals(orders):
    """(length, index of each layer) of each free interval, in time order, from the paper's s_j."""
    for outer_first in itertools.product(*(range(n + 1) for n in reversed(orders))):
        indices = outer_first[::-1]
        turns = [(mpmath.pi / (2 * n + 2), 2 * j + 1) for j, n in zip(indices, orders, strict=True)]
        yield mpmath.fprod(mpmath.sin(step) * mpmath.sin(odd * step) for step, odd in turns), indices


def sign(name, indices):
    return (-1) ** sum(int(r) * j for r, j in zip(name, indices, strict=True))


def integrate(pieces, name, steps):
    """One more nested integral of a function that is a polynomial on each interval, and its value at the end."""
    result, value = [], 0
    for piece, (length, indices) in zip(pieces, steps, strict=True):
        result.append([value, *(sign(name, indices) * c / (k + 1) for k, c in enumerate(piece))])
        value = sum(c * length**k for k, c in enumerate(result[-1]))
    return result, value


def plain_coefficient(orders, word):
    steps = list(intervals(orders))
    pieces = [[mpmath.mpf(1)]] * len(steps)
    for name in word:
        pieces, value = integrate(pieces, name, steps)
    return value


def orders_one_by_one(orders, depth):
    """min(order, depth) of each type, from every coefficient of up to `depth` integrals."""
    steps = [(float(length), indices) for length, indices in intervals(orders)]
    names = ["".join(bits) for bits in itertools.product("01", repeat=len(orders))]
    found = dict.fromkeys(names, depth)

    def extend(pieces, total, length):
        for number, name in enumerate(names):
            longer, value = integrate(pieces, name, steps)
            assert not 1e-15 < abs(value) < 1e-11, "rounding cannot be told from a value"
            if abs(value) > 1e-13:
                found[names[total ^ number]] = min(found[names[total ^ number]], length)
            if length + 1 < depth:
                extend(longer, total ^ number, length + 1)

    extend([[1.0]] * len(steps), 0, 0)
    return found


def test_all_entries_of_the_papers_tables():
    paper = json.loads(shared("paper-orders.json").read_text())
    entries = []
    for table in paper["tables"]:
        for row in nudd_hw.decoupling_orders(table["orders"], paper["moos"]):
            assert {"naive": row.naive, "bound": row.bound, "numerical": row.exact} == table["types"][row.type]
            entries.append(row.exact > row.bound)
    assert (len(entries), sum(entries)) == (80, 15)


def test_a_type_that_the_theorem_misses(nudd):
    result = nudd("orders", "--orders", "2,4,1,6", "--moos", "IZ,IX,ZI,XI", "--json").json
    row = result["types"][1]
    assert result["overall"] == 1 and 0 < result["error_chance"] < 1e-15
    assert [row[key] for key in ("type", "operator", "naive", "bound", "exact")] == ["0001", "ZI", 6, 2, 3]


@pytest.mark.parametrize(
    ("orders", "depth"), [([5], 7), ([1, 3], 5), ([1, 4], 5), ([2, 3], 5), ([3, 1], 6), ([1, 3, 1], 4), ([2, 1, 3], 4)]
)
def test_exact_agrees_with_all_coefficients_one_by_one(orders, depth):
    assert {row.type: min(row.exact, depth) for row in order_table(orders)} == orders_one_by_one(orders, depth)


@given(ORDERS)
def test_exact_is_never_below_the_bound_and_each_difference_has_its_cause(orders):
    table = order_table(orders)
    assert table.overall == min(orders) == min(row.exact for row in table.types[1:])
    for row in table:
        assert row.exact >= row.bound
        expected = (
            {None} if row.exact == row.naive else {"raised"} if row.exact > row.naive else {"hindered", "ineffective"}
        )
        assert row.cause in expected
        if row.cause:
            culprits = row.reason.split("odd ")[1].split(" ", 2)[2].split(", ")
            assert all(orders[int(layer) - 1] % 2 for layer in culprits)


@given(st.lists(st.sampled_from([2, 4, 6, 8]), min_size=1, max_size=4))
def test_even_layers_do_not_interfere(orders):
    table = order_table(orders)
    assert table.error_chance == 0
    assert all(row.exact == max(int(r) * n for r, n in zip(row.type, orders, strict=True)) for row in table)


def test_reasons_name_the_layers():
    table = order_table([2, 4, 1, 6])
    assert table["0001"].reason == "layer 4 is hindered by odd inner layer 3"
    assert table["0011"].reason == "layer 4 is made ineffective by odd inner layer 3"
    assert order_table([7, 5, 3, 1])["1011"].reason == "raised by odd outer layers 3, 4"


def test_ten_layers_are_within_the_limit():
    table = order_table([1, 3, 2, 4, 2, 3, 2, 4, 2, 3])
    assert all(row.exact >= row.bound for row in table) and table["0000000001"].exact == 3


def test_beyond_the_limit_exact_is_left_out_and_the_bound_stays(nudd):
    result = nudd("orders", "--orders", "100000,3", "--json")
    assert [(row["bound"], row["exact"]) for row in result.json["types"]][-1] == (100_001, None)
    assert "would take too long" in result.err


@given(st.lists(st.integers(1, 3), min_size=1, max_size=3), st.data())
def test_a_coefficient_equals_the_plain_integral(orders, data):
    word = data.draw(st.lists(st.text("01", min_size=len(orders), max_size=len(orders)), min_size=1, max_size=6))
    value = nudd_hw.nudd_coefficient(orders, word, digits=120)
    with mpmath.workdps(160):
        plain = plain_coefficient(orders, word)
        assert value == 0 if abs(plain) < 1e-150 else abs(value / plain - 1) < 1e-120


@pytest.mark.parametrize("order", [1, 2, 7, 60])
def test_the_first_moment_that_udd_leaves_is_in_closed_form(order):
    """The integral of f(t) t^N / N! is (-1/4)^N / N!, however much cancels on the way."""
    value = nudd_hw.nudd_coefficient([order], ["0"] * order + ["1"], digits=50)
    closed = Fraction(-1, 4) ** order / math.factorial(order)
    with mpmath.workdps(70):
        assert abs(value * closed.denominator / closed.numerator - 1) < 1e-50
    assert nudd_hw.nudd_coefficient([order], ["0"] * (order - 1) + ["1"]) == 0


def test_a_coefficient_on_the_command_line(nudd):
    result = nudd("orders", "--orders", "2", "--coefficient", "0,0,1", "--json").json
    assert result["coefficient"] == "0.03125"


def test_the_table_of_a_spec_is_printed_and_displayed(nudd, tmp_path):
    path = tmp_path / "spec.toml"
    path.write_text('[sequence]\nmoos = ["X", "Y"]\norders = [3, 4]\n')
    lines = nudd("orders", path).out.splitlines()
    assert "overall decoupling order 3" in lines[0] and lines[5].split()[:5] == ["11", "Z", "4", "3", "3"]
    assert "<td>|2&gt;&lt;2|</td>" in nudd_hw.decoupling_orders(np.array([2]), ["swap(3,0,1)"])._repr_html_()
    path.write_text('[sequence]\nfamily = "xy4"\n')
    assert "has no layers" in nudd("orders", path).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *[(f"--orders={text}", "is no order") for text in ("2.7", "0", "-1", "true", "2,,4", "", "9" * 5000)],
        ("--json", "either a spec or --orders"),
        ("spec.toml --orders 2", "either a spec or --orders"),
        ("--orders " + ",".join("2" * 13), "over the limit of 12"),
        ("--orders 2,2 --moos X", "2 orders for 1 operators"),
        ("--orders 2,2,2 --moos X,Y,Z", "equals X * Y"),
        ("--orders 2 --hamiltonian Z", "split by a MOOS"),
        ("--orders 2,2 --coefficient 10,1", "'1' is no error type"),
        ("--orders 2 --coefficient 1 --digits 0", "digits = 0"),
        ("--orders 999999999999 --coefficient 1", "over a minute"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_arguments_are_refused(nudd, arguments, message):
    result = nudd("orders", *arguments.split())
    assert result.code == 2 and message in result.err and len(result.err) < 300 and not result.out


@pytest.mark.parametrize("orders", [[2.7], [True], [], [0], 4, [[2]], None])
def test_bad_orders_are_refused_in_python(orders):
    with pytest.raises(InputError, match=r"order|source = .* a list of whole numbers"):
        nudd_hw.decoupling_orders(orders)
