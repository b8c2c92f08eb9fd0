"""Small builders that many tests share."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import pytest

from nudd_hw.spec.spec import Spec

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "tests" / "samples"


def unwrapped(text):
    """A command's output with each wrapped line of prose whole again."""
    return re.sub(r"(?<=\S)\n  (?=\S)", " ", text)


class Outcome(NamedTuple):
    """`out` and `err` are unwrapped. `screen` has both as they were printed."""

    code: int
    out: str
    err: str
    screen: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def shared(name):
    """A file of other people's that is kept beside the checkout; the test skips without it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"{name} is not part of this project, and is not in ../shared")
    return path


def device(*widths, shape="square", **keys):
    """A calibration with a qubit for each pi pulse width in ns; `keys` go to every qubit."""
    pulses = [{"shape": shape, "duration": f"{width} ns", "amplitude": 0.5} for width in widths]
    return {"qubits": {f"q{k}": {"pi": pulse, **keys} for k, pulse in enumerate(pulses)}}


def make_spec(moos=("X", "Y"), orders=(2, 2), duration="10 us", *, width=20, cycles=1, **tables):
    """A spec on noiseless two-level qubits with square pulses and all signs plus."""
    tables.setdefault("calibration", device(*[width] * len(moos[0])))
    tables["compile"] = {"signs": "plus", **tables.get("compile", {})}
    return Spec(sequence={"moos": moos, "orders": orders, "duration": duration, "cycles": cycles}, **tables)
