"""Timed instructions to a Q1ASM program, with counted waits, loops and subroutines."""

from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from nudd_hw.backends.controllers.qblox.loops import Loop, find_loops
from nudd_hw.errors import InputError

# The processor takes this many ns for an instruction, and no real-time instruction is shorter.
CYCLE = 4
_LONGEST_WAIT = 65_535
# A long wait is counted in these blocks. A remainder below _LEAST_REMAINDER takes one block in, and still fits.
_WAIT_BLOCK = 65_000
_LEAST_REMAINDER = 500
# A counted wait takes three instructions.
_MOST_BLOCKS_UNROLLED = 3
# A call and its return take three instructions.
_SHORTEST_SUBROUTINE = 4
# Lets the processor fill its queue before the first pulse.
_HEAD_START = 200
# The address on the cluster's trigger network to which its trigger input is sent.
TRIGGER_ADDRESS = 15

BIN_REGISTER = "R1"
_SHOT_REGISTER, _WAIT_REGISTER, _RETURN_REGISTER = "R0", "R2", "R3"
_FIRST_LOOP_REGISTER = 4


class Q1Instruction(NamedTuple):
    """At `tick`, the `settings` take effect and `operation` starts. That lacks only its last argument, its duration."""

    tick: int
    operation: str
    settings: tuple[str, ...] = ()


class TimedPoint(NamedTuple):
    """One point of the sweep, whose first instruction is at tick 0. Others may share what lies in its `window`."""

    instructions: list[Q1Instruction]
    length: int
    window: tuple[int, int]


class ProgramFrame(NamedTuple):
    """What surrounds the points. `setup` runs once, and `each_pass` before every pass over the points."""

    shots: int
    wait_for_trigger: bool
    setup: tuple[str, ...] = ()
    each_pass: tuple[str, ...] = ()


def write_program(points: list[TimedPoint], frame: ProgramFrame, most_instructions: int) -> str:
    writer = _Writer(most_instructions)
    parts = [writer.split(point) for point in points]
    # The states of one duration have the same pulses in their windows.
    uses = Counter(window for _, window, _ in parts if len(window) >= _SHORTEST_SUBROUTINE)
    subroutines = {window: writer.new_label("window") for window, times in uses.items() if times > 1}

    writer.add(*frame.setup, f"upd_param {CYCLE}", f"wait_sync {CYCLE}")
    if frame.wait_for_trigger:
        writer.add(f"wait_trigger {TRIGGER_ADDRESS},{CYCLE}")
    writer.add(f"wait {_HEAD_START}")
    if frame.shots > 1:
        writer.add(f"move {frame.shots},{_SHOT_REGISTER}")
        writer.label("shot")
    writer.add(*frame.each_pass)
    for before, window, after in parts:
        writer.add_steps(before)
        if window in subroutines:
            back = writer.new_label("back")
            writer.add(f"move @{back},{_RETURN_REGISTER}", f"jmp @{subroutines[window]}")
            writer.label(back)
        else:
            writer.add_steps(window)
        writer.add_steps(after)
    if frame.shots > 1:
        writer.add(f"loop {_SHOT_REGISTER},@shot")
    writer.add("stop")
    for window, label in subroutines.items():
        writer.label(label)
        writer.add_steps(window)
        writer.add(f"jmp {_RETURN_REGISTER}")
    return "\n".join(writer.lines) + "\n"


class _Writer:
    """Collects lines. A step is an instruction with its duration, and is known by a number."""

    def __init__(self, most_instructions: int) -> None:
        self.lines: list[str] = []
        self._most = most_instructions
        self._numbers: dict[tuple[tuple[str, ...], str, int], int] = {}
        self._steps: list[tuple[tuple[str, ...], str, int]] = []
        self._slack: list[int] = []
        self._labels = count(1)
        self._next_label = ""

    def split(self, point: TimedPoint) -> tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...]]:
        """The steps before, in and after the window. Those in it also end in it."""
        ticks = [instruction.tick for instruction in point.instructions]
        before, inside, after = [], [], []
        for instruction, end in zip(point.instructions, [*ticks[1:], point.length], strict=True):
            step = self._number(instruction, end - instruction.tick)
            if instruction.tick < point.window[0]:
                before.append(step)
            elif end < point.window[1]:
                inside.append(step)
            else:
                after.append(step)
        return tuple(before), tuple(inside), tuple(after)

    def _number(self, instruction: Q1Instruction, duration: int) -> int:
        step = (instruction.settings, instruction.operation, duration)
        if step not in self._numbers:
            work = CYCLE * (len(instruction.settings) + 1)
            if duration < work:
                raise InputError(
                    f"two instructions are {duration} ns apart, and the sequencer needs {work} ns there. Lengthen the "
                    "shortest pulse, or for a readout change its time_of_flight."
                )
            self._numbers[step] = len(self._steps)
            self._steps.append(step)
            self._slack.append(duration - work)
        return self._numbers[step]

    def new_label(self, stem: str) -> str:
        return f"{stem}{next(self._labels)}"

    def label(self, name: str) -> None:
        """Name the next instruction. One that has a name already gets a `nop` before it."""
        if self._next_label:
            self.add("nop")
        self._next_label = name

    def add(self, *instructions: str) -> None:
        for instruction in instructions:
            label = f"{self._next_label}:" if self._next_label else ""
            self.lines.append(f"{label:11} {instruction}")
            self._next_label = ""
        if len(self.lines) > self._most:
            raise InputError(
                f"the program needs more than the {self._most:,} instructions of a sequencer. Split the sweep, or "
                "lower the orders. Cycles become a loop only if each lasts a whole number of nanoseconds."
            )

    def add_steps(self, steps: Sequence[int], register: int = _FIRST_LOOP_REGISTER) -> None:
        for item in find_loops(steps, self._slack):
            if isinstance(item, Loop):
                label = self.new_label("cycle")
                self.add(f"move {item.repeats},R{register}")
                self.label(label)
                self.add_steps(item.body, register + 1)
                self.add(f"loop R{register},@{label}")
            else:
                self._add_step(*self._steps[item])

    def _add_step(self, settings: tuple[str, ...], operation: str, duration: int) -> None:
        blocks = 0 if duration <= _LONGEST_WAIT else (duration - _LEAST_REMAINDER) // _WAIT_BLOCK
        self.add(*settings, f"{operation}{duration - blocks * _WAIT_BLOCK}")
        if blocks <= _MOST_BLOCKS_UNROLLED:
            self.add(*[f"wait {_WAIT_BLOCK}"] * blocks)
            return
        if blocks >= 2**32:
            raise InputError("a wait is above the 77 hours that a sequencer counts. Shorten the sequence.")
        label = self.new_label("idle")
        self.add(f"move {blocks},{_WAIT_REGISTER}")
        self.label(label)
        self.add(f"wait {_WAIT_BLOCK}", f"loop {_WAIT_REGISTER},@{label}")
