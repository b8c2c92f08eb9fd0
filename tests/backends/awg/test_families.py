"""The table of instrument families is the one place that tells them apart."""

import re

import pytest
from awg_bench import limited
from support import ROOT

from nudd_hw import InputError
from nudd_hw.spec.device.awg_families import AWG_FAMILIES


def test_only_the_table_and_a_familys_own_code_name_it():
    for path in (ROOT / "nudd_hw").rglob("*.py"):
        for name in AWG_FAMILIES:
            if path.stem != "awg_families" and not path.stem.startswith(name):
                assert not re.search(rf'"{name}"|\.{name}\w* import', path.read_text()), path


@pytest.mark.parametrize(
    ("backend", "limits", "message"),
    [
        ("keysight-33622a", {"driver": "acme"}, "driver = 'acme': must be 'tektronix', 'trueform' or 'm8190a'."),
        ("keysight-33622a", {"min_idle": 64}, "only the m8190a driver has idle entries. Remove min_idle and max_idle."),
        ("keysight-33622a", {"marker_bits": [1]}, "the trueform driver has one marker. Use marker_bits = [0]."),
        ("keysight-33622a", {"min_segment": 4}, "the trueform driver needs segment_granularity = 1 and a min_segment"),
        ("keysight-m8190a", {"bits": 14}, "the M8190A has bits = 12 with segment_granularity = 64, or 14 with 48."),
        ("keysight-m8190a", {"max_idle": None}, "give both min_idle and max_idle"),
    ],
)
def test_a_profile_is_held_to_its_family(backend, limits, message):
    with pytest.raises(InputError, match=re.escape(message)):
        limited(backend, **limits)
