"""`nox -s quick` chooses the tests that mirror a change."""

import pytest
from affected import MANUAL, WHOLE_PRODUCT
from affected import tests_of as chosen_for
from support import ROOT


@pytest.mark.parametrize(
    ("changed", "folder"),
    [
        ("nudd_hw/theory/timing.py", "tests/theory"),
        ("nudd_hw/backends/awg/drivers/base.py", "tests/backends/awg"),
        ("nudd_hw/backends/export.py", "tests/backends"),
        ("tests/budget/specs/any.toml", "tests/budget"),
    ],
)
def test_a_file_gets_the_nearest_folder_of_tests(changed, folder):
    assert {(ROOT / test).parent for test in chosen_for(changed)} == {ROOT / folder}


@pytest.mark.parametrize("changed", ["nudd_hw/cli/app.py", "nudd_hw/units.py", "backends/emulator.toml"])
def test_what_no_folder_mirrors_gets_the_main_job(changed):
    assert chosen_for(changed) == WHOLE_PRODUCT
    assert all((ROOT / test).exists() for test in WHOLE_PRODUCT)


def test_a_page_gets_its_own_cases():
    links, code = f"{MANUAL}::test_links_lead_somewhere", f"{MANUAL}::test_page_runs"
    assert chosen_for("docs/orders.md") == [f"{links}[orders.md]", f"{code}[orders.md]"]
    assert chosen_for("docs/pitfalls.md") == [f"{links}[pitfalls.md]"]


@pytest.mark.parametrize("deleted", ["tests/theory/test_gone.py", "docs/gone.md"])
def test_a_deleted_test_or_page_is_not_run(deleted):
    assert chosen_for(deleted) == []
