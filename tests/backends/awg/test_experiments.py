"""The sweeps and families that labs run, from the spec to what each family of AWGs plays."""

import json

import numpy as np
import pytest
from awg_bench import FAMILIES, assert_played, written_out
from scipy.linalg import expm
from support import device

from nudd_hw import Awg, InputError, Spec, StandIn, compile_spec, dry_run, export, pack

X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
# The calibration's pi pulse is 20 ns at half of a full scale of 500 mV peak to peak.
VOLT_SECONDS_OF_PI = 0.125 * 20e-9
PAIRS = {"states": ["+x", "-y"], "alternating": True}
SEQUENCES = {
    "cycles": {"family": "xy8", "cycles": [1, 3], "spacing": "400 ns"},
    "spacing": {"family": "cpmg", "order": [2, 4], "spacing": ["300 ns", "1.5 us"]},
    "kdd": {"family": "kdd", "spacing": "200 ns"},
    "custom": {"family": "custom", "times": [0.2, 0.5, 0.9], "phases": [0.3, 1.1, -2.0], "duration": "3 us"},
    "open end": {"family": "hahn", "spacing": "2 us", "closing_pulse": False},
}


def lab(backend, sequence, experiment, qubit_count=1):
    return Spec(calibration=device(*[20] * qubit_count), backend=backend, sequence=sequence, experiment=experiment)


def turns_in(shot):
    """Each pulse's centre in seconds, and its angle times exp(i phase), from the played volts alone."""
    i, q = (written_out(trace)[0] * trace.amplitude / 2 for trace in shot.values())
    drive, tick = i + 1j * q, 1 / shot[1].sample_rate
    moving = np.flatnonzero(np.abs(drive) > 1e-3)
    # A closing pulse can touch the measuring one, so a change of level also starts a pulse.
    starts = (np.diff(moving) > 1) | (np.abs(np.diff(drive[moving])) > 1e-3)
    pulses = np.split(moving, np.flatnonzero(starts) + 1)
    return [(at.mean() * tick, np.pi * drive[at].sum() * tick / VOLT_SECONDS_OF_PI) for at in pulses]


def chance_of_zero(shot):
    state = np.array([1, 0])
    for _, turn in turns_in(shot):
        state = expm(-0.5j * (turn.real * X + turn.imag * Y)) @ state
    return abs(state[0]) ** 2


@pytest.mark.parametrize("name", SEQUENCES)
@pytest.mark.parametrize("backend", FAMILIES)
def test_the_played_volts_bring_each_state_to_0_and_its_twin_to_1(backend, name):
    run = dry_run(compile_spec(lab(backend, SEQUENCES[name], PAIRS)))
    for program, shot in zip(run.playlist.programs, run.shots, strict=True):
        assert_played(shot, program)
    assert [chance_of_zero(shot) for shot in run.shots] == pytest.approx([1, 0] * (len(run.shots) // 2), abs=1e-4)


@pytest.mark.parametrize("backend", FAMILIES)
def test_counts_spacings_and_phases_are_those_of_the_spec(backend):
    def played(name):
        return [turns_in(shot) for shot in dry_run(compile_spec(lab(backend, SEQUENCES[name], None))).shots]

    for turns, (count, spacing) in zip(
        played("spacing"), [(2, 3e-7), (2, 1.5e-6), (4, 3e-7), (4, 1.5e-6)], strict=True
    ):
        assert np.diff([centre for centre, _ in turns]) == pytest.approx([spacing] * (count - 1), abs=1e-13)
    assert [len(turns) for turns in played("cycles") + played("open end")] == [8, 24, 1]
    degrees = [np.degrees(np.angle(turn)) for _, turn in played("kdd")[0]]
    off_by = (np.array(degrees) - [30, 0, 90, 0, 30, 120, 90, 180, 90, 120] * 2 + 180) % 360 - 180
    assert np.abs(off_by).max() < 0.1


def test_each_program_names_its_series(tmp_path):
    schedules = compile_spec(lab(FAMILIES[1], SEQUENCES["cycles"], {"states": ["+x"], "alternating": True}))
    expected = ["+x N=8", "+x N=8 negated", "+x N=24", "+x N=24 negated"]
    export(schedules, tmp_path)
    assert [p["series"] for p in json.loads((tmp_path / "playlist.json").read_text())["programs"]] == expected
    run = dry_run(schedules)
    assert list(run.to_pandas().series.unique()) == list(run.playlist.to_pandas().series.unique()) == expected
    assert [row.value for row in run.emulate().rows] == pytest.approx([1, 0, 1, 0], abs=1e-4)


@pytest.mark.parametrize(("state", "moos"), [("bell", ["XI", "IX"]), ("ghz", ["XII", "IXX"])])
@pytest.mark.parametrize("backend", FAMILIES)
def test_entangled_states_are_refused_before_the_instrument_is_contacted(nudd, tmp_path, backend, state, moos):
    sequence = {"moos": moos, "orders": [2, 2], "duration": "10 us"}
    spec = lab(backend, sequence, {"states": ["+x", state]}, len(moos[0]))
    spec.save(tmp_path / "spec.toml")
    with StandIn(backend) as stand_in, Awg(stand_in.resource) as awg:
        for use in (pack, dry_run, awg.upload, lambda schedules: export(schedules, tmp_path / "out")):
            with pytest.raises(InputError, match=f"cannot prepare the state {state}"):
                use(compile_spec(spec))
        outcome = nudd("upload", tmp_path / "spec.toml", "--resource", stand_in.resource)
        assert not stand_in.instrument.log
    assert outcome.code == 2 and f"cannot prepare the state {state}" in outcome.err
