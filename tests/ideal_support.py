"""Specs for the ideal model's tests. Tasks are here so that other processes can import them."""

import os
import time
from pathlib import Path

from nudd_hw.spec.spec import Spec

TWO_QUBITS = ("IZ", "IX", "ZI", "XI")


def ideal_spec(moos, orders, duration=None, *, spins=1, noise=None, digits=120, realizations=1, **sequence):
    bath = {"spins": spins, "coupling": "1e6 rad/s", "self_coupling": "1e3 rad/s"}
    return Spec(
        sequence={"moos": moos, "orders": orders, "duration": duration, **sequence},
        emulate={"model": "ideal", "digits": digits, "realizations": realizations},
        noise={"bath": bath} if noise is None else noise,
    )


def curves(table):
    found = {}
    for row in table.rows:
        found.setdefault(row.series, []).append(row)
    return found


def process_after(seconds):
    time.sleep(seconds)
    return os.getpid()


def announce_and_sleep(folder):
    Path(folder, str(os.getpid())).touch()
    time.sleep(100)
