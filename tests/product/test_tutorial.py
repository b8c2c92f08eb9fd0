"""The tutorial runs in a Jupyter kernel, and its stored outputs can be read on a git host."""

import json
import re

import pytest
from support import ROOT

TUTORIAL = ROOT / "examples/tutorial.ipynb"
MAX_BYTES = 1_000_000  # Git hosts are slow to show a larger notebook, or decline to.
# What the tutorial's text says of its results. This runs as one more cell.
CLAIMS = """
assert echo_fit[0].t2.high < 20e-6
assert abs(found.peaks[0].frequency.value - 214e3) < 3e3
assert advice.best.kind == "custom" and advice.best.pulses <= 16
assert 1 - points[0].value < (1 - usual_point.value) / 3
assert final_fit[0].t2.low > 40e-6
"""


def stored_cells(kind):
    return [cell for cell in json.loads(TUTORIAL.read_text("utf-8"))["cells"] if cell["cell_type"] == kind]


@pytest.mark.manual
def test_tutorial_runs_and_finds_what_it_says(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(TUTORIAL, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {tmp_path / "out/tutorial"}


def test_stored_outputs_are_of_one_clean_run():
    cells = stored_cells("code")
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    # Tracebacks and warnings would also show the paths of the machine that ran it.
    assert not [output for output in outputs if output["output_type"] == "error" or output.get("name") == "stderr"]
    assert TUTORIAL.stat().st_size < MAX_BYTES


def test_tutorial_links_lead_to_files():
    text = "".join(line for cell in stored_cells("markdown") for line in cell["source"])
    targets = re.findall(r"\]\((\.\./[^)#]+)", text)
    assert targets and not [target for target in targets if not (TUTORIAL.parent / target).exists()]
