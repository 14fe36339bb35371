"""What the studies and benchmarks share: the scenes, timing, and Markdown tables."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from hsad.evaluation.suites import read_suite

ROOT = Path(__file__).resolve().parent.parent
ALL_SCENES = ROOT / "datasets" / "all.toml"


def scene_names() -> list[str]:
    return [scene.name for scene in read_suite(ALL_SCENES)]


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--quick", action="store_true", help="a small version, as in the tests")
    return arguments


def best_time(function: Callable[[], Any], repeats: int = 3) -> float:
    """The shortest of some runs, in seconds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def print_table(header: Sequence[Any], rows: Iterable[Sequence[Any]], form: str = ".3f") -> None:
    print("| " + " | ".join(map(str, header)) + " |")
    print("|---" + "|--:" * (len(header) - 1) + "|")
    for row in rows:
        cells = (format(cell, form) if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
