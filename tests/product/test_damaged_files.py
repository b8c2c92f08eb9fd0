"""A damaged spec, calibration, profile or schedule gives a result or a short error, never a traceback."""

import json
import math
import shutil
import tomllib

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SAMPLES

ODD_VALUES = [
    *(0, 1, -1, 3, 2**31, 10**18, 0.5, 1e-300, 1e300, math.inf, math.nan, True, "", "X", "left", "\x00", "é" * 300),
    *("0 s", "1e-30 s", "1e30 s", "1 ms", "-3 ns", "1e30 Hz", "1e-30 Hz", "1 GS/s", "samples", "drag", "/", ".."),
    *([], [[]], [0], ["X"], [1, 2, 3], {}, {"file": "spec-1.toml"}, {"start": "1 us"}),
]
FILES = ["spec-1.toml", "calibration-1.toml", "profile-1.toml", "schedules-1.json"]


def places(value):
    """(container, key) of every value in a nest of tables and lists."""
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


@pytest.fixture
def check(nudd, tmp_path):
    def check(name, content):
        for other in FILES:
            shutil.copy(SAMPLES / other, tmp_path)
        (tmp_path / name).write_bytes(content)
        outcome = nudd("compile", tmp_path / (name if name.endswith(".json") else FILES[0]))
        assert outcome.code in (0, 2)
        assert outcome.code == 0 or (outcome.err.startswith("error: ") and len(outcome.err) < 2000)

    return check


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=100)
@given(data=st.data())
def test_a_wrong_or_missing_value(check, name, data):
    load, dump = (json.loads, json.dumps) if name.endswith(".json") else (tomllib.loads, tomli_w.dumps)
    values = load((SAMPLES / name).read_text())
    everywhere = list(places(values))
    container, key = everywhere[data.draw(st.integers(0, len(everywhere) - 1))]
    if (value := data.draw(st.sampled_from([None, *ODD_VALUES]))) is None:
        del container[key]
    else:
        container[key] = value
    check(name, dump(values).encode())


@pytest.mark.parametrize("name", FILES)
@given(place=st.floats(0, 1), cut=st.sampled_from([0, 1, 7, 10**6]), junk=st.binary(max_size=4))
def test_damaged_bytes(check, name, place, cut, junk):
    content = (SAMPLES / name).read_bytes()
    at = int(place * len(content))
    check(name, content[:at] + junk + content[at + cut :])


@pytest.mark.parametrize("name", FILES)
def test_deep_nesting(check, name):
    check(name, (b"" if name.endswith(".json") else b"a = ") + b"[" * 100_000)
