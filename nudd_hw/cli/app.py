"""The entry point: finds the commands, and turns errors into short messages and exit codes."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from nudd_hw.cli import commands
from nudd_hw.cli.layout import wrapped
from nudd_hw.cli.output import note
from nudd_hw.errors import InputError, NuddError
from nudd_hw.files import noting_inputs
from nudd_hw.version import VERSION


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"nudd-hw {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Nested Uhrig dynamical decoupling for real qubits: compile, emulate, fit."""


# Typer does not export the parser's UsageError, and its versions take it from different packages.
_UsageError: Any = typer.BadParameter.__base__


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """The parser prints each of its errors on one line, so they are wrapped here."""
        try:
            return super().invoke(ctx)
        except _UsageError as error:
            lines = wrapped(f"Error: {error.format_message()}")
            raise _UsageError("\n".join(lines).removeprefix("Error: "), error.ctx) from None


def build_app() -> typer.Typer:
    # Plain help: rich would double the start-up time.
    app = typer.Typer(
        cls=_Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name.replace("_", "-"))(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    try:
        with noting_inputs():
            build_app()(args=arguments, prog_name="nudd")
    except NuddError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        pass  # Reported below, once the memory that the traceback holds is free.
    except Exception as error:
        if os.environ.get("NUDD_DEBUG"):
            raise
        _fail(
            f"nudd failed unexpectedly ({type(error).__name__}: {error}). "
            "Set NUDD_DEBUG=1 for the traceback, and please report it."
        )
    # Typer ends every command with SystemExit, so only a MemoryError leads here.
    _fail("out of memory. Use fewer pulses, points or workers, or a machine with more memory.")


def _fail(message: str, code: int = 1) -> NoReturn:
    note(f"error: {message}")
    sys.exit(code)
