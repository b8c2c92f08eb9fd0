"""The M8190A's sample marker and its reference clock."""

import numpy as np
import pytest
from awg_bench import compiled, left_behind, limited, send, upload_and_play, written_out
from support import ROOT

from nudd_hw import Calibration, InputError, StandIn, dry_run, pack
from nudd_hw.backends.awg.stand_in.scpi import Command

MODEL = "keysight-m8190a"
FOURTEEN_BITS = {
    "bits": 14,
    "segment_granularity": 48,
    "min_segment": 240,
    "min_idle": 480,
    "max_idle": 10**9,
    "linear_playtime": 12_336,
}


@pytest.mark.parametrize(("name", "gap"), [("m8190a-gap", 72), ("m8190a-gate", 120)])
def test_a_gap_under_128_samples_is_refused(nudd, name, gap):
    outcome = nudd("upload", ROOT / f"tests/backends/awg/specs/{name}.toml", "--dry-run", "--backend", MODEL)
    assert outcome.code == 2
    assert "markers.gate is low for only" in outcome.err
    assert f"({gap} samples)" in outcome.err and "(128 samples)" in outcome.err


def gated(profile, samples, window):
    """A marker that is low for this many samples at each of two pulses, and else high."""
    pi = {"shape": "square", "duration": samples * profile.tick, "amplitude": 0.5}
    calibration = {"qubits": {"q0": {"pi": pi}}, "markers": {"gate": {"kind": "blanking", "invert": True}}}
    return compiled(profile, window * profile.tick, moos=["X"], orders=[2], calibration=calibration)


@pytest.mark.parametrize(
    ("limits", "window", "least"),
    [({}, 4000, 128), (FOURTEEN_BITS, 4000, 96), ({}, 400_000, 128 + 48), (FOURTEEN_BITS, 400_000, 96 + 40)],
)
def test_the_shortest_gap_of_each_mode_with_and_without_loops(limits, window, least):
    profile = limited(MODEL, **limits).replace(sample_rate="8 GS/s")
    with pytest.raises(InputError, match=rf"\({least} samples\)"):
        pack(gated(profile, least - 1, window))
    run = dry_run(gated(profile, least, window))
    assert (written_out(run.shots[0][1])[1] == 0).sum() == 2 * least
    assert ["its end can move" in warning for warning in run.playlist.warnings] == ([True] if window > 4000 else [])


@pytest.mark.parametrize(("loops", "gap", "shown"), [(1, 95, 0), (1, 96, 96), (3, 135, 0), (3, 136, 136)])
def test_the_stand_in_combines_marks_that_are_too_close(loops, gap, shown):
    """In the 14-bit mode: one segment that is all marked, and then one that begins with the gap."""
    table = f"{2**28 + 2**24},1,{loops},1,0,{2**32 - 1},{2**30 + 2**24},1,1,2,0,{2**32 - 1}"
    with left_behind(MODEL, f"TRAC:DEF 1,480;DEF 2,480;:STAB:DATA 0,{table};:FUNC:MODE STS;:OUTP 1") as stand_in:
        for key, words in (("1", np.ones(480)), ("2", np.arange(480) >= gap)):
            stand_in.instrument.execute(Command("TRAC:DATA", (key, "0", words.astype("<i2").tobytes())))
        send(stand_in, "INIT:IMM")
        assert (written_out(stand_in.shots[0][1])[1] == 0).sum() == shown


@pytest.mark.parametrize(("keys", "hertz"), [({}, 10e6), ({"reference_frequency": "50 MHz"}, 50e6)])
def test_the_reference_frequency_is_set_before_the_source(keys, hertz):
    with StandIn(MODEL) as stand_in:
        stand_in.instrument.reference_input = hertz
        upload_and_play(stand_in, compiled(MODEL, bench={"awg": {"reference": "external", **keys}}))
        assert send(stand_in, "ROSC:SOUR?;FREQ?") == f"EXT;{hertz:+.15E}"


def test_a_dry_run_takes_the_reference_to_be_the_calibrations():
    assert (
        dry_run(compiled(MODEL, bench={"awg": {"reference": "external", "reference_frequency": "50 MHz"}})).error <= 1
    )


@pytest.mark.parametrize(
    ("backend", "frequency", "message"),
    [(MODEL, "1 GHz", "takes 1 MHz to 200 MHz"), ("keysight-33622a", "100 MHz", "takes only 10 MHz")],
)
def test_a_reference_that_the_instrument_cannot_take(backend, frequency, message):
    with pytest.raises(InputError, match=message):
        pack(compiled(backend, bench={"awg": {"reference": "external", "reference_frequency": frequency}}))


def test_a_reference_frequency_needs_an_external_reference():
    pi = {"shape": "square", "duration": "20 ns", "amplitude": 0.5}
    with pytest.raises(InputError, match='needs reference = "external"'):
        Calibration(qubits={"q0": {"pi": pi}}, awg={"reference_frequency": "100 MHz"})
