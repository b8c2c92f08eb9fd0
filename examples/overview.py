"""Draws the README's picture: a schedule of qdd.toml, and the orders fitted to its simulated decay."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import nudd_hw

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", default="overview.png", help="default: %(default)s")
parser.add_argument("--quick", action="store_true", help="fewer realizations of the noise")
arguments = parser.parse_args()

spec = nudd_hw.load_spec(Path(__file__).with_name("qdd.toml"))
result = nudd_hw.run(spec.replace(emulate={"realizations": 4, "engine": "numpy"}) if arguments.quick else spec)

figure = Figure(figsize=(10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
result.schedules[0].plot(left).set_title(spec.sequence.label)
result.fits.plot(right).set_title("Simulated loss, and the fitted order")
figure.savefig(arguments.out, dpi=100)
