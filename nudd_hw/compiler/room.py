"""How much time a sequence's pulses take on a device, without compiling it."""

from nudd_hw.compiler.defined_pulses import add_defined_pulses
from nudd_hw.compiler.device_checks import chosen_qubits
from nudd_hw.compiler.expand import expand
from nudd_hw.compiler.experiment import preparation_ticks, preparations
from nudd_hw.compiler.job import MAX_PULSES
from nudd_hw.compiler.lower import QubitTrack, lower
from nudd_hw.compiler.place import nearest_window, shortest_window, worst_collision
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import Spec


class Room:
    """The device, the clock and the options of a spec, to try other sequences on its qubits."""

    def __init__(self, spec: Spec) -> None:
        spec = spec.resolved()
        self._device, self._profile, self._options = spec.load_calibration(), spec.load_profile(), spec.compile
        self._names = chosen_qubits(spec.sequence, self._device)
        self._qubits = [self._device.qubits[name] for name in self._names]
        states = spec.experiment.states if spec.experiment else (None,)
        self._openings = {preparation_ticks(preparations(state, self._qubits, self._profile)) for state in states}
        self.grid = self._profile.tick * self._profile.alignment

    def _tracks(self, sequence: Sequence) -> list[QubitTrack]:
        pattern, profile, options = expand(sequence, self._device, self._names), self._profile, self._options
        tracks = [lower(pattern, k, name, self._qubits[k], profile, options) for k, name in enumerate(self._names)]
        return add_defined_pulses(tracks, pattern, self._device, profile, options, MAX_PULSES).tracks

    def widest_pulse(self, sequence: Sequence) -> float:
        """In seconds, with all that is played at one pulse time."""
        return max(int(track.spans.max(initial=0)) for track in self._tracks(sequence)) * self._profile.tick

    def shortest_duration(self, sequence: Sequence) -> float:
        """The window from which on the sequence always fits, in seconds."""
        tracks, alignment = self._tracks(sequence), self._profile.alignment
        ticks = max(shortest_window(track, opens, alignment) for track in tracks for opens in self._openings)
        return float(f"{ticks * self._profile.tick:.15g}")

    def fits(self, sequence: Sequence, duration: float) -> bool:
        alignment = self._profile.alignment
        windows = [nearest_window(opens, duration / self._profile.tick, alignment) for opens in self._openings]
        tracks = self._tracks(sequence)
        return all(worst_collision(track, window, alignment) is None for track in tracks for window in windows)
