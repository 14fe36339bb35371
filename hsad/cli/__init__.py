"""The command line. A command is imported only when it is named, so that --help is quick."""

import atexit
import gc
import os
import signal
import sys
from copy import copy
from importlib import import_module
from inspect import cleandoc

import click

from .._version import __version__
from ..errors import HsadError, OptionError
from ..notes import writing_for
from . import console

__all__ = ["main"]

COMMANDS = {
    "demo": "Simulate a scene, and find its targets. Needs no download.",
    "info": "Show what a cube or a spectral library holds.",
    "detect": "Score each pixel of a cube by how anomalous it is.",
    "search": "Find a material in a cube, from a pixel or a spectral library.",
    "learn": "Learn what clean samples look like, to inspect others against.",
    "stream": "Detect line by line, while the camera is still scanning.",
    "evaluate": "Compare detectors on labelled scenes.",
    "datasets": "List and fetch public scenes.",
}
"""Each is the function of that name in the module of that name."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command = copy(getattr(import_module(f".{cmd_name}", __name__), cmd_name))
        command.help = f"{COMMANDS[cmd_name]}\n\n{cleandoc(command.help or '')}"
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="hsad %(version)s", help="Show the version.")
def _top() -> None:
    """Find anomalies in hyperspectral images. Start with: hsad demo"""


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and give its exit status: 0 done, 1 bad input, 2 bad usage, 3 found."""
    try:
        with writing_for("command"):
            _top.main(arguments, "hsad", standalone_mode=False, windows_expand_args=False)
    except SystemExit as done:
        return int(done.code or 0)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort as error:
        if isinstance(error.__cause__, EOFError):  # click takes it for Ctrl-D, but nothing prompts
            raise error.__cause__ from None
        return 130
    except HsadError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, OptionError) else 1
    except MemoryError:
        print("Error: out of memory. Try --crop, --bands or fewer --jobs.", file=sys.stderr)
        return 1
    return 0


def main() -> None:
    """The console script."""
    if os.name == "nt":
        sys.stdout = console.with_posix_pipe_errors(sys.stdout)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up as Ctrl-C does
    status = run()
    console.flush()
    if status == 130:
        print("Interrupted.", file=sys.stderr, flush=True)
        atexit._run_exitfuncs()  # temporary files are removed there
        os._exit(status)  # without waiting for the tiles in progress
    gc.freeze()  # or Python would spend up to half a second collecting numba's objects
    sys.exit(status)
