"""What commands print: aligned facts, tables, JSON and progress bars."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


def print_facts(facts: Iterable[tuple[str, Any]]) -> None:
    for name, value in facts:
        print(f"  {name:<12}{value}")


def print_table(rows: Sequence[Sequence[Any]], left: int = 1, indent: str = "") -> None:
    """Columns as wide as their text, never cut. The first ``left`` are aligned left."""
    texts = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        cells = (c.ljust(widths[k]) if k < left else c.rjust(widths[k]) for k, c in enumerate(row))
        print(indent + "  ".join(cells).rstrip())


def print_json(value: Any) -> None:
    from ..io.writers.tables import to_json  # here, so that --help does not load it

    print(to_json(value))


def warn(text: str) -> None:
    print(text, file=sys.stderr)


def flush() -> None:
    """Flush standard output, whose reader may have gone, as `head` does."""
    try:
        print(end="", flush=True)
    except BrokenPipeError:
        discard_output()


def discard_output() -> None:
    """Python flushes standard output again at exit, which must not fail too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def with_posix_pipe_errors(stream: Any) -> Any:
    """A stream that raises BrokenPipeError for a closed pipe, where Windows raises EINVAL."""
    if not isinstance(stream, io.TextIOWrapper) or stream.isatty():
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(pipe, stream.encoding, line_buffering=stream.write_through)


class _Pipe(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None] | None]:
    """A progress callback that draws on standard error, if that is a terminal.

    With HSAD_PROGRESS=lines it prints lines instead, for a program such as the QGIS plug-in.
    """
    if os.environ.get("HSAD_PROGRESS") == "lines":
        yield lambda stage, done, count: warn(f"Progress: {done}/{count} {stage}")
        return
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    bars = progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    )
    tasks: dict[str, Any] = {}

    def report(stage: str, done: int, count: int) -> None:
        if stage not in tasks:
            tasks[stage] = bars.add_task(stage, total=count)
        bars.update(tasks[stage], completed=done, total=count)
        if done == count:
            bars.remove_task(tasks.pop(stage))

    with bars:
        yield report
