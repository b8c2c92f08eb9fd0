"""Work in nominal seconds. It is counted, not timed, so that a run stops at the same draw on every machine."""

from dataclasses import dataclass

# Rough fits to times on one core of 2024, in seconds. Only their ratios and their order of size matter.
_A_SYSTEM, _A_BATH_ENTRY = 1e-3, 2e-6
_A_SPAN = 3e-4
_A_STEP_AND_MODE = 1e-7
_A_DRAW_AND_ENTRY, _A_DRAW_AND_PRODUCT, _A_DRAW_AND_MODE = 4e-7, 1e-9, 5e-10
_A_QUICK_SEGMENT, _A_QUICK_BYTE = 1.2e-7, 1.2e-11
_A_QUBIT_STEP, _A_PASS, _A_PASS_AND_ENTRY, _A_JUMP = 4e-7, 8e-6, 4e-9, 4e-4


@dataclass
class Work:
    seconds: float = 0.0

    def add_system(self, size: int) -> None:
        """Building the operators of `size` levels, and a random bath among them."""
        self.seconds += _A_SYSTEM + _A_BATH_ENTRY * size**2

    def add_span(self, steps: float, draws: int, size: int, modes: int) -> None:
        """A pulse or a delay of the full model."""
        a_draw = _A_DRAW_AND_ENTRY * size**2 + _A_DRAW_AND_PRODUCT * size**3 + _A_DRAW_AND_MODE * modes
        self.seconds += _A_SPAN + steps * (_A_STEP_AND_MODE * modes + draws * a_draw)

    def add_single_qubit_steps(self, count: int) -> None:
        self.seconds += _A_QUBIT_STEP * count

    def add_passes(self, count: int, entries: int) -> None:
        """Turns of one qubit of a chip, each on a stack of states with so many entries in all."""
        self.seconds += count * (_A_PASS + _A_PASS_AND_ENTRY * entries)

    def add_jumps(self, count: float) -> None:
        self.seconds += _A_JUMP * count

    def add_quick_draws(self, draws: int, segments: int, matrix_bytes: int) -> None:
        self.seconds += draws * (_A_QUICK_SEGMENT * segments + _A_QUICK_BYTE * matrix_bytes)
