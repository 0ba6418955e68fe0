"""The entry point of the `vsi` program. It registers the commands, sets up logging and reports errors."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pipeline import __version__
from pipeline.cli.commands.acknowledge import acknowledge
from pipeline.cli.commands.afford import afford
from pipeline.cli.commands.breaks import breaks
from pipeline.cli.commands.doctor import doctor
from pipeline.cli.commands.explain import explain
from pipeline.cli.commands.export import export
from pipeline.cli.commands.import_ import import_
from pipeline.cli.commands.rebuild import rebuild
from pipeline.cli.commands.report import report
from pipeline.cli.commands.retract import retract
from pipeline.cli.commands.retrievals import retrievals
from pipeline.cli.commands.revisions import revisions
from pipeline.cli.commands.run import run
from pipeline.cli.commands.show import show
from pipeline.cli.commands.status import status
from pipeline.cli.commands.summary import summary
from pipeline.cli.commands.sync import sync
from pipeline.cli.commands.test_alert import test_alert
from pipeline.cli.commands.ui import ui
from pipeline.cli.commands.verify import verify
from pipeline.cli.messages import log_to_stderr, print_error
from pipeline.model.errors import UsageError, VsiError, error_message

_HELP = """Canadian housing affordability, with every number traced to its source.

To start, run `vsi run --offline`, which uses the figures bundled with the package. Then try `vsi show`.
"""
_EPILOG = """Add --help to a command to see its options.

Data is kept in ./vsi-data, or in the folder that $VSI_HOME names.

The exit status is 0 on success, 1 on failure, 2 for wrong usage or a rejected file, and 3 if a source failed.
"""
# `vsi --help` lists the commands under these headings, in this order.
_COMMAND_GROUPS: dict[str, dict[str, Callable[..., None]]] = {
    "Look at results": {
        "show": show,
        "summary": summary,
        "afford": afford,
        "explain": explain,
        "report": report,
        "export": export,
        "breaks": breaks,
        "revisions": revisions,
    },
    "Update data": {
        "run": run,
        "import": import_,
        "retrievals": retrievals,
        "retract": retract,
    },
    "Operate": {
        "status": status,
        "acknowledge": acknowledge,
        "doctor": doctor,
        "test-alert": test_alert,
        "verify": verify,
        "rebuild": rebuild,
        "sync": sync,
        "ui": ui,
    },
}
_MAX_HELP_WIDTH = 120
_ALLOCATIONS_BETWEEN_GARBAGE_COLLECTIONS = 50_000


class _GroupedCommands(TyperGroup):
    """Lists the commands under headings. Typer's own list has no headings, and cuts long descriptions short."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        name_width = max(len(name) for name in self.commands)
        for heading, names in _COMMAND_GROUPS.items():
            rows = []
            for name in names:
                first_paragraph = str(self.commands[name].help).partition("\n\n")[0]
                rows.append((name.ljust(name_width), first_paragraph))
            with formatter.section(heading):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_GroupedCommands,
    help=_HELP,
    epilog=_EPILOG,
    context_settings={"max_content_width": _MAX_HELP_WIDTH},
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in _COMMAND_GROUPS.values():
    for name, command in commands.items():
        app.command(name)(command)


def _print_version(requested: bool) -> None:
    if requested:
        print(f"vsi-pipeline {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _global_options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Declares the options that come before the name of a command. With no command, it prints the help."""
    if context.invoked_subcommand is None:
        print(context.get_help(), file=sys.stderr)
        raise typer.Exit(UsageError.exit_status)


def main(arguments: list[str] | None = None) -> None:
    """Runs one command and exits with its status. `arguments` defaults to the process's own.

    A failure is printed as a short message. Set VSI_TRACEBACK to see the traceback instead.
    """
    # Importing Dagster creates many long-lived objects. By default, the garbage collector would scan them many
    # times during the run, and once more at exit.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_GARBAGE_COLLECTIONS)
    atexit.register(gc.freeze)
    log_to_stderr()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Print an escape sequence, rather than fail, for a character that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")

    try:
        # In standalone mode, Typer would print a mistake in the arguments itself, without wrapping it.
        exit_status = app(arguments, prog_name="vsi", standalone_mode=False)
    except typer.TyperException as error:
        print_error(_describe_wrong_usage(error))
        exit_status = error.exit_code
    except Exception as error:
        if os.environ.get("VSI_TRACEBACK"):
            raise
        print_error(error_message(error))
        exit_status = error.exit_status if isinstance(error, VsiError) else VsiError.exit_status
    sys.exit(exit_status or 0)


def _describe_wrong_usage(error: typer.TyperException) -> str:
    """Returns Typer's message about a mistake in the arguments, followed by where to find help."""
    message = error.format_message()
    if not message.endswith((".", "?")):
        message += "."
    context = getattr(error, "ctx", None)
    command = context.command_path if context else "vsi"
    return f"{message} See `{command} --help`."
