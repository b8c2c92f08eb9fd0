"""Fits in the terminal."""

from typing import TYPE_CHECKING

from nudd_hw.cli.output import print_table, say, warn

if TYPE_CHECKING:
    from nudd_hw.analysis.results import FitResults


def print_fits(results: "FitResults") -> None:
    """The answer, the table and the choice of models on standard output, and the warnings on standard error."""
    from nudd_hw.analysis import display

    say(display.answer(results))
    print_fit_table(results)
    warn(display.warning_lines(results))


def print_fit_table(results: "FitResults") -> None:
    from nudd_hw.analysis import display

    say()
    print_table(*display.table(results))
    say()
    say(("Simulated data. " if results.simulated else "") + "Brackets hold 95% intervals.")
    for line in display.summaries(results):
        say(line)
