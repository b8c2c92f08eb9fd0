"""Design, against trying everything, and the hints that `compile` shows."""

import itertools
import math
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import device

import nudd_hw
from nudd_hw import InputError, Spec
from nudd_hw.spec.hints import nesting_hint, sequence_orders
from nudd_hw.spec.sequence import Sequence
from nudd_hw.theory import search
from nudd_hw.theory.orders import order_table

MOOS = ["XI", "ZI", "IX"]
TYPES = ["".join(bits) for bits in itertools.product("01", repeat=3)][1:]
table_of = cache(order_table)


def everything(moos, highest):
    for size in range(1, len(moos) + 1):
        for layers in itertools.permutations(range(len(moos)), size):
            yield from ((layers, orders) for orders in itertools.product(range(1, highest + 1), repeat=size))


def meets(layers, orders, needs):
    table = table_of(orders)
    return all(table["".join(name[k] for k in layers)].exact >= order for name, order in needs.items())


def pulses(orders):
    return math.prod(n + 1 for n in orders) - all(n % 2 == 0 for n in orders)


@settings(max_examples=40)
@given(st.dictionaries(st.sampled_from(TYPES), st.integers(1, 5), min_size=1))
def test_the_design_meets_the_need_and_nothing_cheaper_does(needs):
    design = nudd_hw.design(MOOS, needs)
    assert design.coverage == "all"
    assert design.best.pulses == min(pulses(orders) for k, orders in everything(MOOS, 6) if meets(k, orders, needs))
    assert [c.pulses for c in design.candidates] == sorted(pulses(c.orders) for c in design.candidates)
    for candidate in design.candidates:
        assert meets([MOOS.index(operator) for operator in candidate.moos], candidate.orders, candidate.reached)
        assert all(candidate.reached[name] >= order for name, order in needs.items())


@pytest.mark.parametrize("duration", ["600 ns", "900 ns", "1.1 us", "1.3 us", "2 us"])
def test_the_design_is_the_cheapest_that_compiles(duration):
    moos, needs, calibration = ["Z", "X"], {"10": 3, "01": 2}, device(20)

    def compiles(layers, orders):
        sequence = {"moos": [moos[k] for k in layers], "orders": orders, "duration": duration}
        try:
            return nudd_hw.compile_spec(Spec(sequence=sequence, calibration=calibration, compile={"signs": "plus"}))
        except InputError:
            return False

    costs = [pulses(orders) for k, orders in everything(moos, 5) if meets(k, orders, needs) and compiles(k, orders)]
    if not costs:
        with pytest.raises(InputError, match=r"does not fit into .* Allow"):
            nudd_hw.design(moos, needs, duration=duration, calibration=calibration)
        return
    best = nudd_hw.design(moos, needs, duration=duration, calibration=calibration).best
    assert best.pulses == min(costs) and nudd_hw.compile_spec(best.spec)


def test_a_nesting_that_only_its_true_order_allows_is_found():
    """With the inner order 1, the bound of the outer layer is 2, and its true order 3."""
    found = search.Search({"10": 1, "01": 3}, [1, 1], fits=lambda layers: layers.indices == (0, 1))
    assert next(found.solutions()).orders == (1, 3)


def test_a_search_that_runs_out_still_meets_the_need_and_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MAIN_WORK", 0.0)
    needs = {"110": 4, "011": 3, "100": 1}
    design = nudd_hw.design(MOOS, needs)
    assert design.coverage == "partial" and "may exist" in design._repr_html_()
    assert meets([MOOS.index(operator) for operator in design.best.moos], design.best.orders, needs)


def test_layers_that_are_not_needed_are_left_out():
    moos = ["I" * k + letter + "I" * (2 - k) for k in range(3) for letter in "XZ"]
    best = nudd_hw.design(moos, {"I" * k + "Y" + "I" * (2 - k): 4 for k in range(3)}, count=1).best
    assert best.orders == (4,) * 3 and all("X" in operator for operator in best.moos)


def test_needs_are_operators_for_any_moos():
    best = nudd_hw.design(["SWAP", "XX"], {"XI - IX": 2, "ZI": 4}).best
    assert (best.moos, best.orders) == (("SWAP", "XX"), (2, 4))


def test_the_written_spec_compiles_from_another_folder(nudd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nudd_hw.Calibration(**device(20)).save("lab/device.toml")
    flags = ["--need", "Z=4,all=2", "--calibration", "lab/device.toml", "--out", "specs/best.toml", "--json"]
    best = nudd("design", "--moos", "X,Y", *flags).json["candidates"][0]
    assert (sorted(best["orders"]), best["pulses"], best["reached"]) == ([2, 4], 14, {"Z": 4, "all": 2})
    assert 'calibration = "../lab/device.toml"' in (tmp_path / "specs/best.toml").read_text()
    monkeypatch.chdir(tmp_path / "lab")
    assert len(nudd("compile", "../specs/best.toml", "--json").json["schedules"][0]["pulses"]) == 14
    assert nudd("design", "../specs/best.toml", "--need", "X=2", "--out", "udd.toml").code == 0
    assert nudd_hw.compile_spec("udd.toml")[0].sequence.moos == ("Y",)


@given(st.lists(st.integers(1, 7), min_size=1, max_size=4))
def test_the_papers_nesting_loses_no_order_and_reaches_the_naive_one(orders):
    nesting = nudd_hw.best_nesting(orders)
    assert sorted(nesting.best.orders) == sorted(orders)
    assert all(after.exact >= max(before.exact, before.naive) for before, after in nesting.pairs())
    moos = ["XI", "ZI", "IX", "IZ"][: len(orders)]
    assert (nesting_hint(Sequence(moos=moos, orders=orders)) is None) == (not nesting.changes)


def test_the_best_nesting_is_written_as_a_spec(nudd, tmp_path):
    out = tmp_path / "best.toml"
    result = nudd("design", "--orders", "1,4,3,2", "--moos", "IZ,IX,ZI,XI", "--out", out, "--json").json
    assert (result["layers"], result["orders"]) == ([2, 4, 3, 1], [4, 2, 3, 1])
    assert nudd_hw.load_spec(out).sequence.moos == ("IX", "XI", "ZI", "IZ")
    assert "orders 4,2,3,1" in nudd_hw.best_nesting([1, 4, 3, 2])._repr_html_()


def test_the_hint_gives_the_lines_of_the_spec():
    hint = nesting_hint(Sequence(moos=["X", "Y"], orders=[3, 4]))
    assert 'moos = ["Y", "X"], orders = [4, 3] raises the order of Z from 3 to 5' in hint
    assert nesting_hint(Sequence(family="xy4")) is None and sequence_orders(Sequence(family="xy4")) is None


@pytest.mark.parametrize("orders", [[1, 10**30], [5, 6] * 6, [1, 2] * 32])
def test_hints_fall_back_on_bounds_for_any_spec(orders):
    sequence = Sequence(moos=[("I" * k + "X").ljust(64, "I") for k in range(len(orders))], orders=orders)
    table = sequence_orders(sequence)
    assert table.overall == min(orders) and table.warnings and table.types[-1].exact is None
    assert "guaranteed order" in nesting_hint(sequence)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--moos X,Y --need all=4 --max-pulses 23", "24 pulses against a limit of 23"),
        ("--moos X,Y --need all=8 --calibration transmon --duration 1us", "Allow 35.2 us"),
        ("--moos X,Y --need all=2 --duration 1us", "Give a calibration"),
        ("--moos XX,YY --need ZZ=2", "cannot touch ZZ"),
        ("--moos SWAP --need XI=2", "cannot touch 0.5 IX + 0.5 XI"),
        ("--moos SWAP --need 1=2 --calibration two-transmons", "does not define its pulses"),
        ("--moos X,Y --need 00=2", "cannot touch"),
        ("--moos X,Y --need 011=2", "is no error type"),
        ("--moos X,Y --need I=2", "is no error"),
        ("--moos XX --need Z=2", "too short"),
        ("--moos X,Y --need Z", "is no need"),
        ("--moos X,Y --need Z=2.5", "is no order"),
        ("--moos X,Y --need Z=5000", "from 1 to 1,000"),
        ("--moos X,Y --need Z=2 --count 0", "count = 0"),
        ("--moos X,Y --need Z=2 --orders 2,2", "chooses the orders"),
        ("--moos X,Y", "give a need"),
        ("--orders 3,4 --out best.toml", "needs operators"),
    ],
)
def test_bad_requests_are_refused(nudd, arguments, message):
    result = nudd("design", *arguments.split())
    assert result.code == 2 and message in result.err
