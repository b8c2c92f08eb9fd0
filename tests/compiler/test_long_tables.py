"""Long tables are worked on in blocks. Nothing may slip through where two blocks meet."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import make_spec

from nudd_hw import InputError, compile_spec
from nudd_hw.arrays import blocks
from nudd_hw.compiler.robust.sign_model import design_detuning
from nudd_hw.response.trains import RotationSteps, RotationTrain
from nudd_hw.schedule.verify import verify
from nudd_hw.spec.options import CompileOptions

EDGE = blocks(10**6)[1].start


@pytest.mark.parametrize("row", [EDGE - 1, EDGE, EDGE + 1])
def test_faults_are_found_at_the_edge_of_a_block(row):
    [schedule] = compile_spec(make_spec(["X", "Y"], [100, 98], "1 s"))
    table = schedule.table.copy()
    table["start"][row] = table["start"][row - 1] + 1
    with pytest.raises(InputError, match=f"pulse {row + 1} of q0, at tick {table['start'][row]}, overlaps"):
        verify(replace(schedule, table=table))
    with pytest.raises(InputError, match="identity"):
        verify(replace(schedule, table=np.delete(schedule.table, row)))


def test_frames_and_the_unechoed_time_run_on_across_blocks():
    count = 2 * EDGE + 5
    phases = np.random.default_rng(0).uniform(0, math.tau, count)
    turn = RotationSteps(np.zeros(1), np.array([[1.0, 0, 0]]))
    train = RotationTrain(np.arange(1.0, count + 1), phases, np.zeros(count, int), (turn,), (0, count + 1))
    cosine, sine, z = math.cos(0.5), -1j * math.sin(0.5), np.diag([1, -1])
    frames = [np.eye(2)]
    for phase in np.exp(1j * phases):
        frames.append(np.array([[cosine, sine / phase], [sine * phase, cosine]]) @ frames[-1])
    assert np.allclose(train.frames.T, np.array(frames)[:, :, 0], rtol=0, atol=1e-10)

    unechoed = np.linalg.norm(np.cumsum([u.conj().T @ z @ u for u in frames], axis=0), 2, axis=(1, 2)).max()
    _, radians = design_detuning(train, 1e-9, CompileOptions(detuning=1.0))
    assert radians == pytest.approx(math.tau * 1e-9 * unechoed, rel=1e-8)
