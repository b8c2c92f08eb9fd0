"""Long sweeps on the real-time controllers: `nudd compile --no-budget --out`, in a new process, with its start-up.

The qubit is the example transmon with a carrier of 100.1 MHz, in three states and with 1,000 shots. On the Pulse
Streamer it is the example NV centre. The command refuses what does not fit the controller's memory. For Zurich
Instruments, that is decided by LabOne Q and the SeqC compiler, whose time is included. In a new environment, the first
Zurich row also includes Python's compiling of LabOne Q to bytecode, which happens only once.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure, command_seconds
from nudd_hw import Spec, load_calibration

EXTRA = "controllers"
BACKENDS = ["qblox-qcm", "zurich-hdawg", "zurich-shfsg", "zurich-shfqc", "pulse-streamer"]
SEQUENCES = {
    "QDD(4,4), 50 durations up to 10 ms": {
        "moos": ["X", "Y"],
        "orders": [4, 4],
        "duration": np.linspace(2e-4, 1e-2, 50),
    },
    "XY8, 1,000 cycles in 8 ms": {"family": "xy8", "cycles": 1000, "duration": 8e-3},
}


def spec_for(backend: str, sequence: dict[str, object]) -> Spec:
    device = load_calibration("nv-centre" if backend == "pulse-streamer" else "transmon")
    if backend != "pulse-streamer":
        device = device.replace(qubits={"q0": device.qubits["q0"].replace(intermediate_frequency=100.1e6)})
    return Spec(calibration=device, backend=backend, sequence=sequence, experiment={"shots": 1000})


def memory_used(backend: str, folder: Path) -> str:
    if backend == "qblox-qcm":
        program = json.loads((folder / "qblox-q0.json").read_text())["program"]
        return f"{len(program.splitlines()):,} of 16,384 instructions"
    if backend == "pulse-streamer":
        return f"{len(json.loads((folder / 'pulse-streamer.json').read_text())):,} of 2,000,000 steps"
    from laboneq.serializers import load
    from laboneq.simple import compile_experiment

    setup, experiment = (load(folder / f"laboneq-{name}.json") for name in ("setup", "experiment"))
    sources = compile_experiment(setup, experiment, {"LOG_REPORT": False}).scheduled_experiment.artifacts.src
    return f"{max(len(source['text'].splitlines()) for source in sources):,} lines of SeqC"


def figures() -> Iterator[Figure]:
    for case, sequence in SEQUENCES.items():
        for backend in BACKENDS:
            with tempfile.TemporaryDirectory() as name:
                folder = Path(name)
                spec_for(backend, sequence).save(folder / "spec.toml")
                command = (sys.executable, "-m", "nudd_hw", "compile", folder / "spec.toml", "--no-budget")
                time = command_seconds(*command, "--out", folder)
                result = f"{time:.1f} s, {memory_used(backend, folder)}"
            yield Figure(f"{case}, {backend}", result, "fits, in under 10 s", time < 10)
