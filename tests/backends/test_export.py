"""Every kind of backend in the table leads to a module that writes its files."""

from importlib import import_module

import pytest

from nudd_hw import InputError, Profile
from nudd_hw.spec.device.backend_kinds import BACKEND_KINDS


@pytest.mark.parametrize("kind", BACKEND_KINDS.values(), ids=BACKEND_KINDS)
def test_each_kind_has_a_module_that_loads_without_its_extra(kind):
    assert callable(import_module(f"nudd_hw.backends.{kind.module}").files)


def test_a_profile_takes_the_kinds_of_the_table_and_no_other():
    assert Profile.json_schema()["properties"]["kind"]["enum"] == list(BACKEND_KINDS)
    with pytest.raises(InputError, match=r"kind = 'opx'.*'openpulse'"):
        Profile(kind="opx", dt=1e-9)
