"""The ways in which labs save their decays all give the same spectrum, or a refusal that says what is missing."""

import numpy as np
import pytest
from support import device, shared

import nudd_hw
from benchmarks.oracles import decays
from nudd_hw import InputError, spectrum

BATH = decays.lorentzian(1e5, 2e4)
FREQUENCY = 1e5
TRUE_DENSITY = 2 / np.pi * 1e10 * 2e4 / (FREQUENCY**2 + 2e4**2)
COUNTS = (8, 16, 32)


def sweep(count):
    return np.linspace(4e-6, 20e-6 * count**0.67, 20)


def assert_is_the_bath(found, tolerance=0.06):
    assert found.density(FREQUENCY) == pytest.approx([TRUE_DENSITY], rel=tolerance)
    assert not found.peaks and not found.misses


def written(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


@pytest.fixture
def curves(measure):
    return [tuple(curve.values()) for curve in measure([BATH], COUNTS, sweep, sigma=0.004)]


@pytest.mark.parametrize(
    ("name", "header", "columns", "options"),
    [
        ("a{n}.csv", "t (us),coherence", lambda t, n, c: (t * 1e6, c), {"pulses": "8,16,32"}),
        ("cpmg_N{n}.csv", "tau (ns),population", lambda t, n, c: (t / n * 1e9, (1 - c) / 2), {"time_factor": "N"}),
        ("{n}pulses.csv", "", lambda t, n, c: (t / n / 2, 7 + c / 50), {"time_factor": "2N", "unit": "s"}),
        ("XY8-{cycles}.csv", "time (s),contrast,error", lambda t, n, c: (t, 30 * c, 0 * c + 0.12), {}),
        ("b{n}.csv", "time (s),pulses,signal", lambda t, n, c: (t, n, c * n), {"family": "xy8"}),
        ("c{n}.csv", "cycles,time (s),signal", lambda t, n, c: (n / 8, t, c), {"family": "xy8", "levels": "1,0"}),
    ],
)
def test_one_file_for_each_count(tmp_path, curves, name, header, columns, options):
    paths = [
        written(tmp_path / name.format(n=n, cycles=n // 8), header, *columns(*curve))
        for n, curve in zip(COUNTS, curves, strict=True)
    ]
    found = spectrum(paths, **options)
    assert tuple(check.pulses for check in found.checks) == COUNTS
    assert_is_the_bath(found)


def test_one_long_table_and_one_wide_table(tmp_path, curves):
    time, count, coherence = np.concatenate(curves, axis=1)
    assert_is_the_bath(spectrum(written(tmp_path / "long.csv", "N,time (s),coherence", count, time, coherence)))
    spacing = np.linspace(0.5e-6, 10e-6, 20)
    columns = [np.exp(-decays.chi([BATH], decays.cpmg(n), n * spacing)) for n in COUNTS]
    wide = written(tmp_path / "wide.csv", "spacing (s),N=8,N=16,N=32", spacing, *columns)
    assert_is_the_bath(spectrum(wide, time_factor="N"))


@pytest.mark.parametrize("layout", ["counts", "bare counts", "durations", "both", "spacing column"])
def test_a_swept_count_at_fixed_spacings(tmp_path, layout):
    spacings, counts, paths = (2.5e-6, 4e-6, 6e-6), np.arange(2, 60, 4), []
    for number, spacing in enumerate(spacings):
        time = counts * spacing
        coherence = np.exp([-decays.chi([BATH], decays.cpmg(n), np.array([n * spacing]))[0] for n in counts])
        header, *columns = {
            "counts": ("N,coherence", counts),
            "bare counts": ("", counts),
            "durations": ("time (s),coherence", time),
            "both": ("N,time (s),coherence", counts, time),
            "spacing column": ("tau (s),N,coherence", time / counts, counts),
        }[layout]
        paths.append(written(tmp_path / f"{number}.csv", header, *columns, coherence))
    options = {"both": {}, "spacing column": {"time_factor": "N"}}.get(layout, {"spacing": spacings})
    found = spectrum(paths, **options)
    assert [check.pulses for check in found.checks] == [None] * 3
    assert_is_the_bath(found)


def test_a_spec_or_a_name_gives_uneven_sequences(measure):
    curves = measure([BATH], (2, 6, 12), sweep, sigma=0.004, shares=decays.udd)
    by_name = spectrum(curves, family="udd")
    assert_is_the_bath(by_name)
    by_spec = spectrum(curves, spec=nudd_hw.Spec(sequence={"family": "udd", "order": [2, 6, 12]}))
    assert by_name.model == "Lorentzian" and by_spec.noise_model == by_name.noise_model


def test_our_own_tables_of_nested_custom_and_swept_sequences(tmp_path):
    noise = {"spectra": [{"shape": "lorentzian", "rms": "100 kHz", "width": "20 kHz"}]}
    durations = [f"{time} us" for time in (4, 8, 12, 16, 22, 30, 45)]
    sequences = [
        {"moos": ["X", "Y"], "orders": [2, 2], "duration": durations},
        {"family": "custom", "times": [0.2, 0.45, 0.65, 0.9], "duration": durations},
        {"family": "xy4", "cycles": [1, 2, 3, 4, 6], "spacing": "4 us"},
    ]
    for number, (sequence, extra) in enumerate(
        zip(sequences, ({}, {"alternating": True}, {"states": ["+y", "+z"]}), strict=True)
    ):
        experiment = {"states": ["+x"], "shots": 5000, **extra}
        tables = {"sequence": sequence, "experiment": experiment, "emulate": {"engine": "numpy", "effort": 0.02}}
        nudd_hw.emulate(nudd_hw.Spec(calibration="nv-centre", noise=noise, **tables)).save(tmp_path / f"{number}.csv")
    found = spectrum(sorted(tmp_path.iterdir()), calibration="nv-centre")
    assert [check.pulses for check in found.checks] == [8, 4, None]
    assert found.simulated and found.noise_model.noise.t1 == 5e-3
    assert_is_the_bath(found, 0.12)


def test_counts_in_another_order_than_the_files_get_a_warning(tmp_path, curves):
    paths = [written(tmp_path / f"n-{n[0]:g}.csv", "tau (s),coherence", t, c) for t, n, c in curves[:2]]
    warnings = " ".join(spectrum(paths, pulses=[16, 8]).warnings)
    assert "order of the files" in warnings and "--time-factor N" in warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pulses": None}, "no pulse count"),
        ({"pulses": "1,2"}, "2 counts, for 1 file"),
        ({"pulses": 2.5}, "no count of pulses"),
        ({"pulses": 10**7}, "over the limit"),
        ({"pulses": "eight"}, "not a number"),
        ({"family": "cpgm"}, "Did you mean"),
        ({"family": "hahn"}, "hahn has 1"),
        ({"family": "qdd-2,2", "pulses": 3}, "the sequence given has 8"),
        ({"family": 3}, "family = 3 is of the wrong kind"),
        ({"t1": "-1 us"}, "--t1"),
        ({"levels": (1, 1)}, "two different numbers"),
        ({"spacing": "1.37 us", "pulses": None}, "no whole number of spacings"),
        ({"calibration": nudd_hw.Calibration(**device(900))}, "do not fit in 4 us"),
        ({"calibration": "two-transmons"}, "--qubit"),
        ({"spec": nudd_hw.Spec(sequence={"moos": ["XX", "ZZ"], "orders": [2, 2]})}, "on one qubit"),
        ({"stop": "10 us"}, "at least 6"),
        ({"puls": 8}, "Did you mean 'pulses'"),
    ],
)
def test_what_cannot_be_used_is_refused(curves, options, message):
    time, _, coherence = curves[0]
    with pytest.raises(InputError, match=message):
        spectrum({"time (s)": time, "coherence": coherence}, **{"pulses": 8, **options})


def test_a_list_of_arrays_is_several_sources(curves):
    assert_is_the_bath(spectrum([np.column_stack(curve[::2]) for curve in curves], unit="s", pulses=np.array(COUNTS)))


def test_times_need_a_unit(curves):
    with pytest.raises(InputError, match="Give --unit"):
        spectrum(curves[0][::2], pulses=8)


def test_measured_nv_line_is_that_of_carbon_13(nudd):
    files = sorted(shared("measured/nv-13c").iterdir())
    found = nudd("spectrum", *files, "--unit", "us", "--sigma", 3, "--time-factor", "2N", "--json").json
    assert found["peaks"][0]["frequency"]["value"] == pytest.approx(565e3, rel=0.01)
    assert found["misses"] and any("The model misses" in warning for warning in found["warnings"])


def test_measured_xy8_curves_predict_each_other():
    found = spectrum(shared("measured/example_XY8data_normtotpi1.json"), family="xy8", unit="ns")
    by_plain_least_squares = [0.465e-6, 1.267e-6, 9.03e-6, 15.7e-6, 28.7e-6]
    assert [check.predicted_t2 for check in found.checks] == pytest.approx(by_plain_least_squares, rel=0.3)
    assert [check.t2 for check in found.checks] == pytest.approx(by_plain_least_squares, rel=0.1)
    assert not found.peaks
