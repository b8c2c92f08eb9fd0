"""The budget's part of a report, with the filter functions that explain it."""

from collections.abc import Iterable

from nudd_hw.budget.budget import error_budget
from nudd_hw.budget.display import sections_of
from nudd_hw.budget.points import CHIP_QUBITS, MAX_PULSES
from nudd_hw.budget.result import Budget
from nudd_hw.report import Section
from nudd_hw.response.filter_plots import MOST_CURVES, filter_section
from nudd_hw.response.filters import default_frequencies, default_operators, filter_functions
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.spec import Spec

# Limits that keep the pictures to a few seconds.
_MOST_PULSE_TICKS = 10**5
_FINE_CURVE_PULSES = 2000
# Strings on two qubits cost far more, as their pulses overlap in many ways.
_PAIR_PULSES, _PAIR_PULSE_TICKS = 1000, 256


def budget_sections(spec: Spec | None, schedules: Iterable[Schedule], budget: Budget | None = None) -> list[Section]:
    """The budget, the passes' before and after, and the filter functions. `budget` saves finding it again."""
    many = list(schedules)
    budget = budget or error_budget(spec, many)
    schedule = budget.stages[-1].schedule if budget.stages else many[len(many) // 2]
    longest = max((waveform.length for waveform in schedule.waveforms if waveform.shape != "square"), default=0)
    too_large = len(schedule.table) > MAX_PULSES or len(schedule.qubits) > CHIP_QUBITS or longest > _MOST_PULSE_TICKS
    if too_large or not schedule.table["angle"].all():
        return sections_of(budget)
    most = 2 if len(schedule.table) <= _PAIR_PULSES and longest <= _PAIR_PULSE_TICKS else 1
    operators = [name for name in default_operators(schedule) if len(name) - name.count("I") <= most][:MOST_CURVES]
    frequencies = default_frequencies(schedule, 600 if len(schedule.table) <= _FINE_CURVE_PULSES else 150)
    stages = {stage.name: filter_functions(stage.schedule, frequencies, operators[:1]) for stage in budget.stages}
    stages = stages or {"as played": filter_functions(schedule, frequencies, operators[:1])}
    stages["perfect pulses"] = filter_functions(schedule, frequencies, operators[:1], ideal=True)
    return [*sections_of(budget), filter_section(filter_functions(schedule, frequencies, operators), stages)]
