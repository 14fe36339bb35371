"""The command line. Commands import the library only when they run, so that --help is quick."""

import atexit
import os
import signal
import sys

import typer

from .._version import __version__
from ..errors import HsadError, OptionError
from . import datasets, demo, detect, evaluate, info

__all__ = ["main"]

# Rich's help formatter alone would take longer to import than NumPy.
app = typer.Typer(
    rich_markup_mode=None,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (demo.demo, info.info, detect.detect, evaluate.evaluate):
    app.command()(_command)
app.add_typer(datasets.app, name="datasets")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hsad {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Find anomalies in hyperspectral images. Start with: hsad demo"""


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and give its exit status: 0 done, 1 bad input, 2 bad usage."""
    try:
        app(arguments, prog_name="hsad")
    except SystemExit as done:
        return int(done.code or 0)
    except HsadError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, OptionError) else 1
    except MemoryError:
        print("Error: out of memory. Try --crop, --bands or fewer --jobs.", file=sys.stderr)
        return 1
    return 0


def main() -> None:
    """The console script."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up as Ctrl-C does
    status = run()
    if status == 130:
        print("Interrupted.", file=sys.stderr, flush=True)
        sys.stdout.flush()
        atexit._run_exitfuncs()  # temporary files are removed there
        os._exit(status)  # without waiting for the tiles in progress
    sys.exit(status)
