"""Printing. Results go to standard output; notes, warnings and progress go to standard error."""

import json
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from nudd_hw.cli.layout import table_lines, wrapped
from nudd_hw.progress import Progress


def _printable(text: str) -> str:
    """Users' text with nothing that a terminal would obey or that its encoding lacks."""
    shown = "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "replace").decode(encoding)


def say(text: str = "") -> None:
    print(*wrapped(_printable(text)), sep="\n")


def say_verbatim(text: str) -> None:
    """For the content of a file, whose lines must stay as they are."""
    print(_printable(text))


def note(text: str) -> None:
    print(*wrapped(_printable(text)), sep="\n", file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        note(f"warning: {warning}")


def suggest(purpose: str, *arguments: object) -> None:
    """The next command, on a line of its own that is never wrapped, so that it can be copied."""
    note(f"Next, {purpose}:")
    print(_printable(f"    {shlex.join(['nudd', *map(str, arguments)])}"), file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [list(map(_cell_text, row)) for row in (header, *rows)]
    print(*table_lines(cells), sep="\n")


def _cell_text(cell: object) -> str:
    return "-" if cell is None else _printable(str(cell).replace("\n", "?"))


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on a terminal, which disappears when the work is done."""
    from rich.console import Console
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    if not console.is_terminal:
        # Older versions of rich print an empty line even for a bar that is disabled.
        yield lambda done, total: None
        return
    with Bar(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
