"""What packing for an AWG stores and costs, on the example transmon with all signs plus.

Stored samples are a share of those that the window would take if written out. The last rows are
QDD(4,4) in cycles or points of 100 to 200 us, timed as in [scaling](#scaling).
The carrier is 37.1234 MHz, so that no two pulses are alike.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Figure, best_seconds, peak_bytes, tenfold
from nudd_hw import Schedule, Spec, compile_spec, load_calibration, pack

PROFILES = ["tektronix-awg5208", "tektronix-awg70002", "keysight-33522b", "keysight-33622a", "keysight-m8190a"]
CARRIER = 37.1234e6


def schedules(backend: str, duration: object, cycles: int = 1, carrier: float = 0) -> list[Schedule]:
    device = load_calibration("transmon")
    device = device.replace(qubits={"q0": device.qubits["q0"].replace(intermediate_frequency=carrier)})
    sequence = {"moos": ["X", "Y"], "orders": [4, 4], "duration": duration, "cycles": cycles}
    return compile_spec(Spec(calibration=device, backend=backend, sequence=sequence, compile={"signs": "plus"}))


def figures() -> Iterator[Figure]:
    for backend in PROFILES:
        playlists = [pack(schedules(backend, 0.01, carrier=carrier)) for carrier in (0, CARRIER)]
        plain, modulated = (100 * p.stored_samples / (0.01 * p.sample_rate) for p in playlists)
        result = f"stores {plain:.2g}%, or {modulated:.2g}% with a carrier"
        yield Figure(f"QDD(4,4) over 10 ms, {backend}", result, "under 1%", max(plain, modulated) < 1)
    for backend in PROFILES:
        long = schedules(backend, 10.0)
        peak = peak_bytes(lambda long=long: pack(long))
        result = f"packs in {1e3 * best_seconds(lambda long=long: pack(long)):.1f} ms"
        yield Figure(f"QDD(4,4) over 10 s, {backend}", result, "under 200 MB", peak < 200e6, peak)
    for backend, carrier, count in (("tektronix-awg5208", 0, 30), ("keysight-m8190a", CARRIER, 200)):
        label = f"{backend}, {'with a carrier' if carrier else 'baseband'}"
        cycles = (schedules(backend, n * 137.1e-6, n, carrier) for n in (count, 10 * count))
        yield tenfold(f"Pack {24 * count:,} and {240 * count:,} pulses, {label}", pack, *cycles)
        points = (schedules(backend, np.linspace(100e-6, 200e-6, n), 1, carrier) for n in (count, 10 * count))
        yield tenfold(f"Pack {count:,} and {10 * count:,} points, {label}", pack, *points)
