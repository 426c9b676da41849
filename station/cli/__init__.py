"""The `station` command. A command's module is imported only when that command is asked for."""

import importlib
import io
import keyword
import os
import sys

import typer

from station import __version__
from station.errors import UserError
from station.files import complaint

TASKS = {
    "Write down your railway": ("edit", "new", "import", "check", "draw", "routes", "circuits"),
    "Try it": ("demo", "test", "prove", "hunt"),
    "Wire it and run it": ("wiring", "commission", "run", "safe", "bench"),
    "Work it": ("office", "local", "send", "watch"),
    "Find out what happened": ("explain", "log", "replay"),
    "Join it to other things": ("broker-config", "jmri"),
}
COMMANDS = {name: task for task, names in TASKS.items() for name in names}
# A command is a function of its own name, in a module of its own name unless this says otherwise.
_MODULES = {"routes": "check"}
_EXTRAS = {
    "pysat": "prove",
    "aiohttp": "office",
    "tomlkit": "edit",
    "defusedxml": "import",
    "smbus2": "i2c",
    "pymodbus": "modbus",
}


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's words may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            _run_typer()
        finally:
            if sys.stdout:
                sys.stdout.flush()  # or a full disk would be met only as Python exits
    except UserError as error:
        _refuse(str(error))
    except ModuleNotFoundError as error:
        if (extra := _EXTRAS.get((error.name or "").split(".")[0])) is None:
            raise
        from station.extras import how_to_install

        _refuse(f'This needs the "{extra}" extra. {how_to_install(extra)}')
    except BrokenPipeError:
        _drop_output()
    except OSError as error:
        if (message := complaint(error)) is None:
            raise
        if error.filename is None:
            _drop_output()
        _refuse(message)


def _run_typer() -> None:
    def station(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
        """A railway field-station controller. Not certified for public railways."""
        if version:
            print(f"fieldstation {__version__}")
            raise typer.Exit

    # Only rich help has groups, but it would take a command's "[mqtt]" for markup.
    grouped = sys.argv[1:] in ([], ["--help"])
    app = typer.Typer(
        add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="rich" if grouped else None
    )
    app.callback(invoke_without_command=True, no_args_is_help=True)(station)
    for name in [word for word in sys.argv[1:2] if word in COMMANDS] or COMMANDS:
        function = name.replace("-", "_") + "_" * keyword.iskeyword(name)
        command = getattr(importlib.import_module(f"station.cli.{_MODULES.get(name, function)}"), function)
        summary = (command.__doc__ or "").partition("\n\n")[0]  # left to itself, typer cuts this short
        app.command(name, short_help=summary, rich_help_panel=COMMANDS[name])(command)
    app(prog_name="station")


def _drop_output() -> None:
    """What could not be printed is still in the buffer, and Python would try it again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _refuse(message: str) -> None:
    print(message, file=sys.stderr)
    sys.exit(2)
