"""The `apdray` command."""

import importlib
import io
import sys
from typing import Annotated

import typer

from apdray._version import __version__
from apdray.cli.command import command

# Each is a module of this package with a function of the same name.
_COMMANDS = (
    "demo",
    "run",
    "verify",
    "compare",
    "headroom",
    "report",
    "inspect",
    "forecast",
    "fit",
    "backtest",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"apdray {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """How likely is a substation to be overloaded? Start with `apdray demo`."""


for _name in _COMMANDS:
    app.command(_name)(command(getattr(importlib.import_module(f"apdray.cli.{_name}"), _name)))


def main() -> None:
    """Run the command line."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console without ⊥ must not end the run
        sys.stdout.reconfigure(errors="replace")
    app(prog_name="apdray")
