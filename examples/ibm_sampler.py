"""From a spec to a fit through SamplerV2, on a local snapshot of an IBM machine. It uses no network.

The snapshot's noise is Markovian, which no sequence suppresses, so the fit finds T2 and says that no order is visible.
For a real machine, take the backend from QiskitRuntimeService().backend("ibm_fez") and keep the folder.
"""

import argparse
import tempfile

from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import nudd_hw

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="one state, and fewer points")
parser.add_argument("--out", help="a new folder for the job's record and table")
arguments = parser.parse_args()

spec = nudd_hw.Spec(
    sequence={
        "moos": ["X", "Y"],
        "orders": [2, 2],
        "qubits": ["q0"],
        "duration": {"start": "4 us", "stop": "400 us", "points": 10 if arguments.quick else 20, "scale": "log"},
    },
    experiment={"states": ["+x"] if arguments.quick else ["+x", "+y", "+z"], "shots": 4000},
)
backend = FakeManilaV2()
sampler = SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
with tempfile.TemporaryDirectory() as scratch:
    table = nudd_hw.run_experiment(spec, sampler, arguments.out or scratch)

print(nudd_hw.fit(table))
print(f"The snapshot's own T2 is {backend.qubit_properties(0).t2 * 1e6:.0f} us.")
