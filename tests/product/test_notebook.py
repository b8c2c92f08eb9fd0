"""Every public result displays itself in a notebook, and those that hold data convert to pandas."""

import dataclasses
import re
from contextlib import ExitStack

import pytest
from product.test_wrong_kinds import CALLS, NEEDS, PULSE, Lab

import nudd_hw

MARKUP = "<b>q"
# They hold settings, and no rows of data.
WITHOUT_ROWS = {"Spec", "Profile", "NoiseModel"}
# They hold a connection or do a job.
NO_RESULTS = {"Awg", "StandIn", "PadNudd", "open_executor"}
# Programs in other libraries' own types and exact matrices take long to make, and are not ours to display.
FOREIGN = {name for name in CALLS if name.startswith(("to_", "ideal_"))} | {"submit_experiment"}


class MarkedLab(Lab):
    """Its qubit, its series and its descriptions have names that are markup in HTML."""

    def __init__(self, stack):
        super().__init__(stack)
        self.calibration = nudd_hw.Calibration(description=MARKUP, qubits={MARKUP: {"pi": PULSE}})
        self.spec = self.spec.replace(calibration=self.calibration)
        self.decay = {"time (us)": self.decay["time (us)"], MARKUP: self.decay["coherence"]}

    def schedules(self, backend="emulator", calibration=None):
        return super().schedules(backend, calibration or self.calibration)


def is_ours(value):
    return type(value).__module__.startswith("nudd_hw.")


def faults(result):
    name = type(result).__name__
    page = result._repr_html_() if hasattr(result, "_repr_html_") else None
    if not page:
        return [f"{name} has no _repr_html_"]
    found = []
    if MARKUP in page:
        found.append(f"{name} does not escape users' text")
    if re.search(r"\b[A-Z]\w+\(\w+=| object at 0x", page):
        found.append(f"{name} shows a raw representation")
    if dataclasses.is_dataclass(result) and re.match(rf"{name}\(\w+=", repr(result)) and len(repr(result)) > 400:
        found.append(f"{name} prints all its fields")
    if name not in WITHOUT_ROWS and not (hasattr(result, "to_pandas") and len(result.to_pandas())):
        found.append(f"{name} gives no data frame")
    return found


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[getattr(pytest.mark, NEEDS[name])] if name in NEEDS else [])
        for name in CALLS
        if name not in NO_RESULTS | FOREIGN
    ],
)
def test_a_result_displays_itself(name, tmp_path, monkeypatch):
    pytest.importorskip("pandas")
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        lab = MarkedLab(stack)
        result = getattr(nudd_hw, name)(**CALLS[name](lab))
    parts = [result, *result[:1]] if isinstance(result, list | tuple) else [result]
    assert [fault for part in parts if is_ours(part) for fault in faults(part)] == []


def test_a_table_shows_its_plot_and_keeps_a_series_name_as_text():
    table = nudd_hw.emulate(Lab(ExitStack()).spec)
    page = dataclasses.replace(table, rows=(dataclasses.replace(table.rows[0], series=MARKUP),))._repr_html_()
    assert "<img" in page and "&lt;b&gt;q" in page and MARKUP not in page
