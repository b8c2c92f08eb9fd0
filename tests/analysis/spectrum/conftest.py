import numpy as np
import pytest

from benchmarks.oracles import decays


@pytest.fixture
def measure():
    """Simulated curves from closed forms, as columns. `durations` gives the sweep for a pulse count."""
    random = np.random.default_rng(7)

    def curves(noise, counts, durations, *, sigma=0.01, shares=decays.cpmg, t1=np.inf):
        found = []
        for count in counts:
            time = durations(count)
            coherence = np.exp(-decays.chi(noise, shares(count), time) - time / (2 * t1))
            found.append(
                {"time (s)": time, "N": np.full(len(time), count), "coherence": random.normal(coherence, sigma)}
            )
        return found

    return curves
