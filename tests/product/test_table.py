"""A table carries its series and their sequences through each of its forms."""

import json
from dataclasses import replace

import pytest
from support import ROOT

from nudd_hw import InputError, Spec, Table, compile_spec, emulate, fit
from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.reading import read_source
from nudd_hw.table import Row
from nudd_hw.table_notes import read_sequence_notes, sequence_notes

SPEC = Spec(
    calibration="nv-centre",
    sequence={"family": "xy4", "cycles": [1, 2], "spacing": ["1 us", "2 us"]},
    experiment={"states": ["+x"], "alternating": True},
    emulate={"engine": "numpy", "realizations": 8},
    noise={"spectra": [{"cutoff": "300 kHz", "rms": "50 kHz"}], "readout_error": 0},
)


@pytest.fixture(scope="module")
def table():
    return emulate(SPEC)


def test_both_halves_of_each_point_are_rows(table):
    frame = table.to_pandas()
    assert list(frame["series"].unique()) == ["+x N=4", "+x N=4 negated", "+x N=8", "+x N=8 negated"]
    assert list(frame["pulses"]) == [4] * 4 + [8] * 4
    assert frame["value"][::2].to_numpy() == pytest.approx(1 - frame["value"][1::2].to_numpy(), abs=0.01)


@pytest.mark.parametrize("form", ["object", "csv", "json"])
def test_each_row_s_schedule_can_be_built_again(table, form, tmp_path):
    path = tmp_path / f"data.{form}"
    path.write_text(table.to_json() if form == "json" else table.to_csv())
    traces = read_source(table if form == "object" else path, ReadOptions()).traces
    played = {(schedule.series, schedule.duration): schedule for schedule in compile_spec(SPEC)}
    assert sum(map(len, traces)) == len(played)
    for trace in traces:
        rebuilt = compile_spec(SPEC.replace(sequence={**trace.sequence, "duration": trace.time[0]}))[trace.negated]
        assert rebuilt.pulses == played[trace.series, trace.time[0]].pulses
        assert trace.pulses == rebuilt.pulse_count
        assert trace.draws.sigma.all()


def test_notes_keep_any_name_and_hold_no_separator():
    sequences = {'a, "b"; it\'s 100%20  µ': {"pulses": 2, "sequence": {"times": [0.25, 0.75], "qubits": ["q 0"]}}}
    notes = sequence_notes(sequences)
    assert read_sequence_notes(notes) == sequences
    assert not set(',;"') & set(notes["sequence 1"])
    assert read_sequence_notes({"sequence 1": notes["sequence 1"][:-3], "sequence 2": "[1]"}) == {}


def test_a_very_long_sequence_keeps_its_pulse_count():
    sequences = {"+x": {"pulses": 5000, "sequence": {"times": [k / 5001 for k in range(5000)]}}}
    assert read_sequence_notes(sequence_notes(sequences)) == {"+x": {"pulses": 5000}}


def test_a_damaged_correlation_is_refused(table, tmp_path):
    (tmp_path / "data.csv").write_text(table.to_csv().replace(",a=", ",a=x", 1))
    with pytest.raises(InputError, match="damaged"):
        fit(tmp_path / "data.csv")


def test_errors_are_not_fitted_in_place_of_unreadable_values(table, tmp_path):
    (tmp_path / "data.csv").write_text(table.to_csv().replace("survival,0.", "survival,zero."))
    with pytest.raises(InputError, match="holds no numbers"):
        fit(tmp_path / "data.csv")


def test_the_stored_sample_opens():
    traces = read_source(ROOT / "tests" / "samples" / "table-draws-1.csv", ReadOptions()).traces
    assert [(trace.pulses, trace.negated) for trace in traces] == [(4, False), (4, True), (8, False), (8, True)]
    assert all(trace.draws and trace.sequence["family"] == "xy4" for trace in traces)


def test_simulated_points_replace_measured_ones_only_by_force(table, tmp_path):
    path, measured = tmp_path / "data.csv", Table((Row("+x", 1e-6, "survival", 0.9, 0.01, 1000),), {"simulated": False})
    measured.save(path)
    with pytest.raises(InputError, match="measured"):
        table.save(path)
    assert path.read_text() == measured.to_csv()
    table.save(path, force=True)
    assert path.read_text() == table.to_csv()


def test_it_shows_itself(table):
    assert len(table.plot().get_legend().get_texts()) == 4
    assert "<b>" not in replace(table, warnings=("<b>",))._repr_html_()
    assert "+x N=8 negated" in table._repr_html_()
    assert json.loads(table.to_json())["sequences"]["+x N=8"]["sequence"]["cycles"] == 2
