"""What the user is told about how a sweep was emulated: the method, and all that it approximates or leaves out."""

from collections.abc import Sequence

from nudd_hw.emulators.pulse.readings import is_mean_of_qubits
from nudd_hw.emulators.pulse.states import SweepSetting
from nudd_hw.emulators.pulse.system import is_chip, level_counts, zz_by_edge
from nudd_hw.schedule.schedule import Schedule


def method_name(setting: SweepSetting) -> str | None:
    """None for up to three qubits, which have only one method."""
    names: set[str] = set()
    for plan in setting.plans:
        for part, patch in plan.patch_of.items():
            names.add("neighbourhoods" if part in plan.approximate else patch.solver)
    return " and ".join(sorted(names, reverse=True)) or None


def method_notes(schedules: Sequence[Schedule], setting: SweepSetting) -> list[str]:
    notes = []
    if approximate := [plan for plan in setting.plans if plan.approximate]:
        subject = "qubit's" if setting.reading == "score" else "qubit's and each edge's"
        notes.append(
            f"Approximation by neighbourhoods: each {subject} loss is solved with the qubits coupled to it. Those "
            "further away act only through their mean Z. sigma leaves the error of this out."
        )
        if setting.reading != "score" and any(g not in plan.patch_of for plan in approximate for g in plan.groups):
            notes[-1] += " The chance that all qubits survive is put together from those losses."
    for schedule in {(each.qubits, each.state): each for each in schedules}.values():
        if is_chip(schedule) and max(level_counts(schedule)) > 2:
            notes.append(
                "Above three qubits each qubit has two levels. Pulses turn them as they would with the third, but "
                "leakage is left out. A dry run of up to three of the qubits has it."
            )
        if is_mean_of_qubits(schedule, setting.reading):
            notes.append("Above three qubits a loss is the mean over the qubits, not the chance that any is lost.")
        if schedule.entangled:
            notes.append(_entangled_note(schedule, setting))
    return list(dict.fromkeys(notes))


def _entangled_note(schedule: Schedule, setting: SweepSetting) -> str:
    note = f"The state {schedule.state} is prepared and measured ideally, with no error of gates or readout."
    if zz_by_edge(schedule, setting.noise):
        note += ' ZZ alone leaves it as it is, so it cannot show whether ZZ is cancelled: "+x" can.'
    return note
