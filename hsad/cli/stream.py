"""hsad stream."""

import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from typing import Any, cast

import click

from .._options import Number, Option, Switch, TextOrNumber, declare
from ..errors import InputError, OptionError
from ..findings.objects import DetectedObject, object_row
from ..io.line_feeds import Followed, LineFeed, Piped, Replay
from ..io.writers.tables import to_json
from ..scanning.scanner import ScannerOptions
from ..scene.opening import OpenedScene, open_scene
from ..scene.request import SceneRequest
from ..workflows.stream import THRESHOLD, Stream, stream_level
from . import console
from .options import FAIL_IF_FOUND, FOUND
from .parsing import Files, Repeated, command, parameter, parameters, take

_IDLE = 10.0
_OUTPUTS = (
    "Scores as .npy or .hdr and objects as .csv, which grow with the scan; or as .tif, .png, .mat, "
    ".geojson or .kml, which are written when it ends. May be repeated."
)


@dataclass(frozen=True)
class StreamOptions:
    header: str | None = declare(Option("FILE", "The ENVI header of raw BIL or BIP lines."))
    follow: bool = declare(Switch("Wait for an ENVI file that is still being written."), False)
    idle: float = declare(
        Number("SECONDS", f"Stop following after this long without a line. Default: {_IDLE:g}."),
        _IDLE,
    )
    threshold: float | str | None = declare(
        TextOrNumber(
            "SCORE|saved",
            f"Flag pixels above this score. Default: {THRESHOLD:g}, or that of a model from learn.",
        ),
        group="Decisions",
    )
    marks: Sequence[str] = declare(
        Repeated("FILE", "Give each object a priority by these marks. May be repeated."),
        (),
        group="Decisions",
    )
    output: Sequence[str] = declare(Files("FILE", _OUTPUTS), (), group="Output")


@command(
    click.Argument(["cube"], metavar="CUBE"),
    *parameters(StreamOptions, "Input"),
    *parameters(SceneRequest, "Input", without=["within", "truth", "background"]),
    *parameters(ScannerOptions, "Detector"),
    FAIL_IF_FOUND,
    parameter("as_json", Switch("Print each object as a line of JSON."), "Output"),
    examples=[
        "hsad stream scan.hdr -o scores.npy -o objects.csv",
        "hsad stream scan.raw --follow --dark dark.hdr --white white.hdr",
        "hsad stream belt.hdr --model model.npz --exclude edges.png --fail-if-found",
        "camera | hsad stream - --header camera.hdr --json",
    ],
)
def stream(cube: str, as_json: bool | None, fail_if_found: bool | None, **given: Any) -> None:
    """The CUBE is replayed or followed. For raw lines on standard input, give - and --header."""
    asked, settings = take(StreamOptions, given), take(ScannerOptions, given).settings()
    level = stream_level(asked.threshold, settings)
    feed, opened = _feed(cube, asked, take(SceneRequest, given))
    running = Stream(opened, settings, level, [Path(name) for name in asked.output], asked.marks)
    for note in running.prioritiser.given.notes if running.prioritiser else ():
        console.warn(f"Note: {note}")
    display = _Display(feed, running, bool(as_json))
    interrupted = False
    try:
        try:
            for lines in feed:
                with _uninterrupted():
                    display.show(running.push(lines))
                if display.closed:
                    break
        except KeyboardInterrupt:
            interrupted = True
        with _uninterrupted():
            display.show(running.finish())
    finally:
        with _uninterrupted():
            display.clear()
            running.recording.close()
    display.sum_up(level)
    if interrupted:
        raise KeyboardInterrupt
    name = "Standard input" if cube == "-" else cube
    if not running.lines:
        raise InputError(f"{name} gave no whole line.")
    if running.scan.failure:
        raise InputError(f"{name}: {running.scan.failure}")
    if fail_if_found and running.closer.count:
        raise SystemExit(FOUND)


def _feed(cube: str, asked: StreamOptions, request: SceneRequest) -> tuple[LineFeed, OpenedScene]:
    header = Path(asked.header) if asked.header else None
    if cube != "-" and not (asked.follow or header):
        opened = open_scene(cube, request)
        return Replay(opened.cube), opened
    if request.crop or request.variable or request.shape:
        raise OptionError("--crop, --variable and --shape are for a finished cube. Leave them out.")
    if not asked.idle >= 0:
        raise OptionError(f"--idle is a number of seconds, or inf; got {asked.idle}.")
    feed: LineFeed
    if cube != "-":
        feed = Followed(Path(cube), header, asked.idle if asked.follow else 0)
    elif header is None:
        raise OptionError("Lines on standard input need --header FILE, an ENVI header for them.")
    else:
        feed = Piped(cast(BufferedIOBase, sys.stdin.buffer), header)
    return feed, open_scene(feed.line_template, request)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put Ctrl-C off until the block is over, so that no file is left half written."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    signals = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, lambda got, _: received.append(got)) for number in signals]
    try:
        yield
    finally:
        for number, handler in zip(signals, handlers, strict=True):
            signal.signal(number, handler)
    if received:
        raise KeyboardInterrupt


class _Display:
    """Objects go to standard output. Notes, and on a terminal a status line, go to the other."""

    def __init__(self, feed: LineFeed, running: Stream, as_json: bool) -> None:
        self._feed, self._running, self._as_json = feed, running, as_json
        self._started = self._shown_at = time.monotonic()
        self._shown_lines, self._status = 0, ""
        self._noted: list[str] = []
        self.closed = False

    def show(self, objects: Sequence[DetectedObject]) -> None:
        notes = self._running.urgent_notes
        if objects or notes != self._noted:
            self.clear()
        for note in notes:
            if note not in self._noted:
                console.warn(f"Note: {note}")
        self._noted = notes
        for found in objects:
            self._print(to_json(object_row(found), None) if self._as_json else _described(found))
        elapsed = time.monotonic() - self._shown_at
        if sys.stderr.isatty() and elapsed > 0.25:
            rate = (self._running.lines - self._shown_lines) / elapsed
            self._shown_at, self._shown_lines = time.monotonic(), self._running.lines
            self.clear()
            self._status = self._figures(rate)
            print(self._status, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._status:
            print("\r" + " " * len(self._status) + "\r", end="", file=sys.stderr, flush=True)
            self._status = ""

    def sum_up(self, level: float) -> None:
        for note in (*self._running.scan.notes, *self._feed.notes, *self._running.recording.notes):
            if note not in (*self._noted, self._running.scan.failure):
                console.warn(f"Note: {note}")
        rate = self._running.lines / (time.monotonic() - self._started)
        console.warn(f"{self._figures(rate)} above {level:g}.")
        for path in self._running.recording.targets if self._running.lines else ():
            console.warn(f"Wrote {path}")

    def _figures(self, rate: float) -> str:
        backlog = "" if self._feed.backlog is None else f", backlog {self._feed.backlog:,}"
        objects = f"{self._running.closer.count:,} object(s)"
        return f"{self._running.lines:,} lines, {rate:,.0f} lines/s{backlog}, {objects}"

    def _print(self, line: str) -> None:
        try:
            print(line, flush=True)
        except BrokenPipeError:
            console.discard_output()
            self.closed = True


def _described(found: DetectedObject) -> str:
    text = (
        f"object {found.rank}: row {found.row}, column {found.column}, "
        f"{found.area} pixel(s), peak score {found.peak_score:.4g}"
    )
    if found.priority is not None:
        text += f", priority {found.priority:.2f}"
    if found.longitude is not None and found.latitude is not None:
        text += f", at {found.longitude:.6f}, {found.latitude:.6f}"
    return text
