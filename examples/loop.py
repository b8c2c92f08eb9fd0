"""Draws the README's picture of the loop: simulated decays, their spectrum, and the sequence tuned to it.

The last panel judges that sequence and CPMG under the noise that made the decays, which the search never saw.
"""

import argparse
from pathlib import Path
from statistics import mean

from matplotlib.figure import Figure

import nudd_hw

EXAMPLES = Path(__file__).parent

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", default="loop.png", help="default: %(default)s")
parser.add_argument("--quick", action="store_true", help="fewer pulses, and a shorter search")
arguments = parser.parse_args()
max_pulses, effort = (2, 0.1) if arguments.quick else (16, 1.0)

memory = nudd_hw.load_spec(EXAMPLES / "memory.toml")
found = nudd_hw.spectrum(EXAMPLES / "nv-decays.csv", calibration="nv-centre")
advice = nudd_hw.recommend(memory.replace(noise=found.noise_model), max_pulses, effort=effort)
true_noise = nudd_hw.load_spec(EXAMPLES / "nv-decays.toml").noise


def true_loss(spec):
    """The mean over the spec's states."""
    table = nudd_hw.emulate(spec.replace(noise=true_noise, emulate={"engine": "numpy", "accuracy": 0.03}))
    return mean(1 - row.value for row in table.rows)


counts = range(1, max_pulses + 1)
cpmg_losses = [
    true_loss(memory.replace(sequence={"family": "cpmg", "order": count, "duration": advice.duration}))
    for count in counts
]
tuned_loss = true_loss(advice.spec)
print(f"Simulated loss: {tuned_loss:.2g} with {advice.best.name}, and {min(cpmg_losses):.2g} with the best CPMG.")

figure = Figure(figsize=(11, 6.2), layout="constrained")
decays, spectrum, pulses, losses = figure.subplots(2, 2).flat
found.plot_curves(decays).set_title("1. Measure decays (simulated here)", loc="left")
found.plot(spectrum).set_title("2. Fit the noise spectrum", loc="left")
spectrum.set_ylabel("noise density (Hz²/Hz)")
nudd_hw.compile_spec(advice.spec.replace(experiment=None))[0].plot(pulses).set_title("")
pulses.set_title("3. Tune the pulses to it", loc="left")
losses.semilogy(counts, cpmg_losses, "o-", color="grey", label="CPMG")
losses.semilogy(advice.best.pulses, tuned_loss, "*", markersize=14, label="tuned")
losses.set(xticks=counts[1::2], xlabel="number of π pulses", ylabel=f"simulated loss in {advice.duration * 1e6:g} µs")
losses.set_title("4. Compare, under the true noise", loc="left")
losses.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
figure.savefig(arguments.out, dpi=90)
