"""The error budget in the terminal."""

from typing import TYPE_CHECKING

from nudd_hw.cli.output import print_table, say

if TYPE_CHECKING:
    from nudd_hw.budget.result import Budget
    from nudd_hw.report import Section


def print_section(section: "Section") -> None:
    """The first paragraph introduces the table, and the others follow it."""
    say(f"{section.title}. {section.paragraphs[0]}" if section.rows else section.paragraphs[0])
    if section.rows:
        print_table(section.header, section.rows)
    for paragraph in section.paragraphs[1:]:
        say(paragraph)


def print_budget(budget: "Budget") -> None:
    from nudd_hw.budget.display import tables_of

    for section in tables_of(budget):
        say()
        print_section(section)
