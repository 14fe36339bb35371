"""What the studies and benchmarks share: the scenes, targets, timing, and Markdown tables."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hsad.engines.threads import available_cores
from hsad.evaluation.suites import read_suite

ROOT = Path(__file__).resolve().parent.parent
ALL_SCENES = ROOT / "datasets" / "all.toml"


class Target(NamedTuple):
    """A kind of x86 processor, as each library names it."""

    llvm: str
    feature: str
    openblas: str
    numpy_without: str

    @property
    def environment(self) -> dict[str, str]:
        """Variables that hold a new process to it."""
        return {
            "NUMBA_CPU_NAME": self.llvm,
            "NUMBA_CPU_FEATURES": f"+{self.feature}",
            "OPENBLAS_CORETYPE": self.openblas,
            "NPY_DISABLE_CPU_FEATURES": self.numpy_without,
        }


_AVX512 = "X86_V4 AVX512_ICL AVX512_SPR"
TARGETS = {
    "avx512": Target("x86-64-v4", "avx512f", "SkylakeX", ""),
    "avx2": Target("x86-64-v3", "avx2", "Haswell", _AVX512),
    "sse2": Target("x86-64", "sse2", "Nehalem", f"X86_V3 {_AVX512}"),
}


def targets_here() -> list[str]:
    """The targets whose code this machine can run."""
    from llvmlite import binding

    features = binding.get_host_cpu_features()
    return [name for name, target in TARGETS.items() if features.get(target.feature)]


def benchmark_arguments(arguments: argparse.ArgumentParser) -> argparse.Namespace:
    """Parse with --target added, hold this script and its children to it, and say what runs.

    Libraries choose their code as they load, so the script starts again in a new environment.
    """
    arguments.add_argument(
        "--target",
        choices=targets_here(),
        help="hold numba, OpenBLAS and NumPy to these instructions (default: the machine's own)",
    )
    chosen = arguments.parse_args()
    wanted = TARGETS[chosen.target].environment if chosen.target else {}
    if any(os.environ.get(name, "") != value for name, value in wanted.items()):
        sys.exit(subprocess.call([sys.executable, *sys.orig_argv[1:]], env=os.environ | wanted))
    print(_what_runs(), end="\n\n", flush=True)
    return chosen


def _what_runs() -> str:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS)
    from llvmlite import binding
    from threadpoolctl import threadpool_info

    from hsad.kernels.target import TARGET

    libraries = {
        f"{found['internal_api']} for {found.get('architecture', 'this processor')}"
        for found in threadpool_info()
        if found["user_api"] == "blas"
    }
    return (
        f"{available_cores()} core(s) of {binding.get_host_cpu_name()}; kernels with "
        f"{64 * TARGET.lanes}-bit vectors; {', '.join(sorted(libraries))}."
    )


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


def in_turn(runs: Sequence[Callable[[], Any]], repeats: int) -> list[float]:
    """The best time of each, taken in turns so that a busy spell falls on all alike."""
    rounds = [[best_time(run, 1) for run in runs] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def print_table(header: Sequence[Any], rows: Iterable[Sequence[Any]], form: str = ".3f") -> None:
    print("| " + " | ".join(map(str, header)) + " |")
    print("|---" + "|--:" * (len(header) - 1) + "|")
    for row in rows:
        cells = (format(cell, form) if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
