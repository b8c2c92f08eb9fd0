"""Nothing is dropped in silence, data are found among settings, and a refusal names a flag that works."""

import inspect
import json
import sys
from dataclasses import fields

import numpy as np
import openpyxl
import pytest
from reader_checks import DECAY, SLOWER, TIME, TURNED, assert_traces, follow_advice, read

from nudd_hw import InputError, fit
from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.cli.commands.fit import command

T, Y, Z = TIME.tolist(), DECAY.tolist(), SLOWER.tolist()
PAIRS = list(zip(T, Y, strict=True))


def rows(row):
    return "".join(row.format(t=t, y=y, z=z, twice=2 * t) + "\n" for t, y, z in zip(T, Y, Z, strict=True))


@pytest.fixture
def saved(tmp_path):
    def save(content):
        if isinstance(content, dict):
            content = json.dumps(content, default=np.ndarray.tolist)
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "data"

    return save


with np.printoptions(precision=12, threshold=sys.maxsize):
    LISTS = {
        "named": f"# echo, 2024\nsample = 3\nTime (s) = {T}  # swept\nSignal (V): {Y}\n",
        "unnamed": f"{T}\n{Y}\n",
        "names above": f"time:\n{T}\n\nsignal:\n{Y}\n",
        "tuples": f"t = {tuple(T)};\ny = {tuple(Y)};",
        "printed arrays": f"t = {TIME}\ny = {DECAY}",
        "array calls": f"import numpy as np\nt = np.{TIME!r}\ny = np.array({Y}, dtype=np.float64)",
        "numpy numbers": f"t = {list(TIME)}\ny = {list(DECAY)}",
        "dictionary": repr({"delay": T, "y": Y}),
        "a pair a line": rows("[{t}, {y}],"),
        "points": rows("({t}, {y})"),
        "printed matrix": str(np.c_[TIME, DECAY]),
        "mathematica": "data = " + str(PAIRS).translate(str.maketrans("[]()", "{}{}")),
        "matlab": "% echo\ndata = [" + rows("{t} {y};") + "];",
        "matlab in lines": "data = [\n" + rows("{t} {y}") + "];",
        "commas in lines": "[" + rows("{t}, {y}").rstrip() + "]",
        "texts": f"t = {list(map(str, T))}\ny = {list(map(str, Y))}",
        "a stray bracket in a table": "note,t,y\n(a" + rows(",{t},{y}"),
        "R": f"t <- c({str(T)[1:-1]})\ny <- c({str(Y)[1:-1]})",
        "a list in each cell": "t,y\n" + rows("np.float64({t}),[{y}]"),
        "no brackets or known names": f"A = {str(T)[1:-1]}\nB = {str(Y)[1:-1]}\n",
        "no brackets": f"Times = {str(T)[1:-1]}\nAmplitude = {str(Y)[1:-1]}\n",
        "above a table": f"range = {T[:9]}\nlevels = {Y[:9]}\nt,y\n" + rows("{t},{y}"),
        "in a comment": f"# t = {T}\n# y = {Z}\nt,y\n" + rows("{t},{y}"),
        "in a column": "t\ty\tlimits\n" + rows("{t}\t{y}\t[0.1111111111111111111111111111111111111, {z}]"),
    }


@pytest.mark.parametrize("name", LISTS)
def test_lists_in_brackets(saved, name):
    assert_traces(read(saved(LISTS[name])), DECAY)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"t = {[*T, 1]}\ny = {[*Y, None]}", ["row 42: column 2 'y' holds no number ('None')", "41 of 42"]),
        ("t,y\n" + rows("{t},{y}") + "1.0x,0.5y\n", ["line 43: no cell is a number", "1.0x", "41 of 42"]),
        ("t,y\n" + rows("{t},{y}") + "1,a\n2,b\n3,c\n", ["lines 43, 44, 45", "('a', 'b', 'c')", "41 of 44"]),
        ("t,y\n" + rows("{t},{y}") + "1,?\n" * 30, ["lines 43 to 72 (30 in all)", "41 of 71"]),
        ("t,y,error\n0,1.2,oops\n" + rows("{t},{y},0.01"), ["line 2, column 3 'error' holds no number ('oops')"]),
        ({"t": [*T, "a"], "y": [*Y, "b"]}, ["row 42: column 1 't' holds no number ('a')", "('b')", "41 of 42"]),
        (json.dumps([*PAIRS, "lost"]), ["Left out 1 of a list's entries, being no lists: 42"]),
        ("t,y\n0x,1.2y\n" + rows("{t},{y}"), ["line 2: no cell is a number", "41 of 42"]),
        ("t,y\nlost,lost\n" + rows("{t},{y}"), ["line 2: text"]),
        ("t,y\n0,1.2\n0,1.2\n0x,1.2y\n" + rows("{t},{y}"), ["line 4: no cell is a number", "43 of 44", "'t'"]),
        ("1024,3\nt,y\n" + rows("{t},{y}"), ["line 1: numbers above the table"]),
        ("t = 0,y = 1.2\n" + rows("{t},{y}"), ["41 of 42"]),
    ],
    ids=range(12),
)
def test_cells_that_are_left_out_are_counted_and_named(saved, content, words):
    notes = " ".join(read(saved(content)).notes)
    assert [word for word in words if word not in notes] == [], notes


@pytest.mark.parametrize("times", ["np.array({})*1e-3", "2 * np.array({})"])
def test_arithmetic_beside_a_list_gets_a_warning(saved, times):
    assert_traces(reading := read(saved(f"t_s = {times.format(T)}\ny = {Y}")), DECAY)
    assert "Arithmetic beside a list is not applied" in reading.warnings[0]


def test_a_list_that_numpy_shortened_is_refused(saved):
    with pytest.raises(InputError, match="shortened"):
        read(saved(f"t = {np.arange(2000.0)}\ny = {np.arange(2000.0)}"))


def test_labels_that_mix_numbers_and_text_stay_apart():
    reading = read({"qubit": np.repeat(["0", "1", "A", "B"], 41).tolist(), "t": T * 4, "y": (Y + Z) * 2})
    assert_traces(reading, DECAY, SLOWER, DECAY, SLOWER)
    assert [trace.series for trace in reading.traces] == ["qubit=0", "qubit=1", "A", "B"]


def test_close_values_name_their_series_differently():
    traces = read({"drive": np.repeat([5e9, 5e9 + 100], 41), "t": T * 2, "y": Y + Z}).traces
    assert [trace.series for trace in traces] == ["drive=5e+09", "drive=5.0000001e+09"]


def test_control_characters_in_headers_and_labels_are_written_out():
    codes = "\x1b[2J\x9b\u202e\n"
    data = {f"label{codes}": [f"a{codes}"] * 41 + ["b"] * 41, f"t{codes} (s)": T * 2, f"y{codes}": Y + Z}
    results = fit(data, group=1, time=2)
    assert results[0].series == r"a\x1b[2J\x9b\u202e "
    with pytest.raises(InputError) as refusal:
        fit(data, signal="missing")
    assert "".join([*repr(results).split("\n"), *results.reading, str(refusal.value)]).isprintable()


@pytest.mark.parametrize("spellings", [("hahn", "HAHN"), ("écho", "e\u0301cho"), ("µw", "μW"), ("XY8", "\uff38Y8")])
def test_labels_that_differ_in_case_or_form_are_one_series(spellings):
    labels = [spellings[k % 3 == 0] for k in range(41)] + ["other"] * 41
    assert_traces(reading := read({"sequence": labels, "t": T + T, "y": Y + Z}), DECAY, SLOWER)
    assert [trace.series for trace in reading.traces] == [spellings[0], "other"]


CONFIG = {"camera": {"size": [512, 512], "roi": [1, 2, 30, 40]}, "gates": [[1, 2], [3]], "names": ["a", "b", "c"]}
AMONG_SETTINGS = {
    "beside": ({"config": CONFIG, "tau": T, "y": Y}, {}),
    "below": ({"config": CONFIG, "run": {"data": {"x": T, "y": Y}}}, {}),
    "time in the settings": ({"config": CONFIG | {"taus": T}, "result": {"counts": Y}}, {}),
    "records": ({"config": CONFIG, "points": [{"t": t, "y": y} for t, y in PAIRS]}, {}),
    "longer arrays": ({"x": T, "y": Y, "pulse": np.ones(500), "spectrum": np.sin(np.arange(500.0))}, {}),
    "raw counts": ({"tau": T, "signal": Y, "raw": np.ones((7, 41))}, {}),
    "single axes": ({"tau": TIME[:, None], "y": DECAY[None, :, None], "image": np.ones((4, 5, 3))}, {}),
    "beside a table of settings": ({"config": {"delay": T[:6], "gain": Z[:6]}, "data": {"x": T, "y": Y}}, {}),
    "time among such settings": ({"params": {"taus": T, "phases": Z}, "counts": Y}, {}),
    "with units": ({"t": {"data": T, "unit": "s"}, "y": {"data": Y, "unit": "V"}, "x": CONFIG["camera"]}, {}),
    "average of runs": ({"taus": T, "tau_index_list": [T, T], "sig_counts": [Z, Z], "norm_avg_sig": Y}, {}),
    "parts by name": ({"delay": T, "iq": np.c_[TURNED.real, TURNED.imag]}, {}),
    "parts by flag": ({"delay": T, "v": np.array([TURNED.real, TURNED.imag])}, {"iq": "v"}),
    "two times": ({"t": T, "y": Y, "t_pulse": np.arange(99.0), "pulse": np.arange(99.0) % 5}, {"time": "t"}),
    "by path": ({"a": {"t": T, "y": Z, "roi": [1, 2, 3]}, "b": {"t": T, "y": Y}}, {"time": "b/t", "signal": "b/y"}),
    "by name": ({"a": T, "b": Y, "c": Z, "time": np.arange(9.0), "v": np.ones(9)}, {"time": "a", "signal": "b"}),
}


@pytest.mark.parametrize("name", AMONG_SETTINGS)
def test_data_among_settings(saved, tmp_path, name):
    content, flags = AMONG_SETTINGS[name]
    assert_traces(read(saved(content), **flags), DECAY)
    if not any(isinstance(value, dict) for value in content.values()):
        np.savez(tmp_path / "a.npz", **content, gain=3, title="echo")
        assert_traces(read(tmp_path / "a.npz", **flags), DECAY)


def test_traces_among_settings_keep_their_pulse_counts_errors_and_unit(saved):
    content = {"config": CONFIG, "tau": TIME * 1e6, "tau_unit": "us", "N": [1, 8], "y": [Y, Z], "y_err": [Z, Z]}
    assert_traces(reading := read(saved(content)), DECAY, SLOWER)
    assert [trace.pulses for trace in reading.traces] == [1, 8]
    assert reading.traces[0].sigma == pytest.approx(SLOWER)


WITH_A_REMEDY = {
    "two times": "tau (s),total time (s),y\n" + rows("{twice},{t},{y}"),
    "no time": "frequency,y\n" + rows("{t},{y}"),
    "no signal": "t,phase,reference\n" + rows("{t},{y},{z}"),
    "times of two lengths": {"t_pulse": np.arange(99.0), "pulse": np.ones(99), "gain": np.ones(99), "tau": T, "y": Y},
    "groups": {"all runs": {"an echo": {"t": T, "y": Y}, "b": {"wait": T[:20], "p": Z[:20]}}},
    "records": {"runs": {"a": [{"t": t, "y": y} for t, y in PAIRS], "b": [{"t": t, "p": y} for t, y in PAIRS]}},
    "a first group with no trace": {"a": {"t": T, "note": ["x"] * 41}, "b": {"wait": T, "y": Y}},
    "two times in the group": {"a": {"tau": T, "t": T, "y": Y}, "b": {"wait": T, "y": Y}},
    "a readout that follows": "duration (s),readout delay (s),y\n" + rows("{t},{twice},{y}"),
    "numbers for headers": "tau (s),time (s),9,3\n" + rows("{twice},{t},{y},{z}"),
    "matrices": {"one": PAIRS, "two": PAIRS[:30]},
    "alternating": "# alternating: True\nt,a,b,c\n" + rows("{t},{y},{y},{y}"),
}


@pytest.mark.parametrize("name", WITH_A_REMEDY)
def test_the_flags_that_a_refusal_suggests_work(nudd, saved, name):
    assert follow_advice(nudd, saved(WITH_A_REMEDY[name]))[0]["t2"]["value"] == pytest.approx(20e-6, rel=0.03)


def test_the_suggested_decimal_mark_and_sheet_work(nudd, saved, tmp_path):
    table = "".join(f"{1 + k},000;{round(1000 * y)}\n" for k, y in enumerate(Y))
    assert follow_advice(nudd, saved("t;y\n" + table))[0]["t2"]["value"] == pytest.approx(10, rel=0.03)
    book = openpyxl.Workbook()
    for page in (book.create_sheet("Tom's echo"), book.create_sheet("b")):
        for row in PAIRS:
            page.append(row)
    book.save(tmp_path / "a.xlsx")
    assert follow_advice(nudd, tmp_path / "a.xlsx")[0]["t2"]["value"] == pytest.approx(20e-6, rel=0.03)


NOISE = np.random.default_rng(0).integers(1, 256, 3000, np.uint8).tobytes()
BINARY = [NOISE, DECAY.tobytes(), np.arange(300, dtype="<i2").tobytes(), b"1,2\n3,4\n" * 700 + NOISE]


@pytest.mark.parametrize("content", BINARY, ids=range(4))
@pytest.mark.parametrize("encoding", [None, "latin-1"])
def test_a_binary_file_is_never_read_as_text(saved, content, encoding):
    with pytest.raises(InputError, match=r"neither text.*No flag helps"):
        read(saved(content), encoding=encoding)


@pytest.mark.parametrize(
    "content", [rows("{y}"), "", "t,y\n" + rows("{t},a"), {"gain": 3}, "t = [1, 2, 3"], ids=range(5)
)
def test_a_refusal_says_when_no_flag_helps(saved, content):
    with pytest.raises(InputError, match="No flag helps"):
        read(saved(content))


@pytest.mark.parametrize(
    ("names", "flags"),
    [
        (("CH1", "CH2"), {}),
        (("X", "Y"), {}),
        (("Lock-in X", "Lock-in Y"), {}),
        (("avgi", "avgq"), {}),
        (("I", "Q"), {"signal": "Q"}),
    ],
)
def test_iq_is_suggested_for_two_channels(names, flags):
    data = {"t": T, names[0]: TURNED.real, names[1]: TURNED.imag}
    assert "give --iq 2,3." in " ".join(read(data, **flags).notes)
    assert_traces(read(data, iq="2,3"), DECAY)
    assert "--iq" not in " ".join(read({"t": T, "Hahn": Y, "CPMG": Z}).notes)


def test_a_mistyped_name_is_not_blamed_on_the_file(saved):
    with pytest.raises(InputError, match=r"With 'typo', none was read\. Check the names"):
        read(saved(WITH_A_REMEDY["groups"]), signal="typo")


def test_a_run_is_refused_where_there_are_none(saved):
    with pytest.raises(InputError, match="Leave out --run"):
        read(saved(rows("{t},{y}")), run=2)


def test_every_reading_option_is_a_flag_and_a_keyword():
    names = {field.name for field in fields(ReadOptions)}
    assert names <= inspect.signature(command).parameters.keys()
    assert names <= inspect.signature(fit).parameters.keys()
