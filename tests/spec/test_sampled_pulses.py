"""A qubit's pulses and the pulses of a defined operator read their samples alike."""

import pytest

from nudd_hw import InputError
from nudd_hw.spec.device.calibration import PulseShape
from nudd_hw.spec.device.defined_operators import DefinedPulse

pytestmark = pytest.mark.parametrize("kind", [PulseShape, DefinedPulse])


def read(kind, path, text):
    path.write_text(text)
    return kind.parse({"shape": "samples", "duration": "2 ns", "file": str(path)}, "pulse")


@pytest.mark.parametrize(
    ("text", "samples"), [("0.1\n0.2\n", ((0.1, 0), (0.2, 0))), ("0.1,0.3\n0.2,-0.3\n", ((0.1, 0.3), (0.2, -0.3)))]
)
def test_a_file_has_i_or_i_and_q(kind, tmp_path, text, samples):
    assert read(kind, tmp_path / "pulse.csv", text).samples == samples


def test_a_third_column_is_refused(kind, tmp_path):
    with pytest.raises(InputError, match="columns I and Q"):
        read(kind, tmp_path / "pulse.csv", "0,0.1,0.3\n1,0.2,0\n")
