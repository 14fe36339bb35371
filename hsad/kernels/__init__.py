"""Inner loops compiled by numba. They release the GIL, and are cached on disk after first use."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, event, serialize
from numba.extending import register_jitable

from .._version import __version__
from .target import TARGET

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Callable[..., Any] | None = None, *, reassociate: bool = False) -> Any:
    """Compile with IEEE division, and without a cache where no folder can be written.

    ``@compiled(reassociate=True)`` lets sums be reordered and fused, so that plain loops over them
    use vectors. NaN and infinity keep their meaning.
    """
    if function is None:
        return partial(compiled, reassociate=reassociate)
    options = dict(_OPTIONS)
    if reassociate:
        options["fastmath"] = {"reassoc", "contract", "nsz"}
    kernel = numba.njit(_stamped(function), **options)
    with suppress(RuntimeError):
        kernel._cache = _Cache(kernel.py_func)
    return kernel


def inner(function: Callable[..., Any]) -> Any:
    """A function for kernels to call, which may not allocate. It is quicker to compile than one."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)


def _stamp() -> str:
    digest = hashlib.sha256(f"{__version__} {TARGET.identity}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_STAMP = _stamp()


def _stamped(function: Any) -> Any:
    """A copy whose name, and so its cache file's, stands for the processor and all the sources.

    Left alone, numba numbers all processors' files in one index, for which machines that share a
    disk can race. Nor would it notice a change to a function that is called from another file.
    """
    copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
    copy.__qualname__ = f"{function.__qualname__}_{_STAMP}"
    return copy


class _Checksummed(caching.CompileResultCacheImpl):
    """Machine code with a hole in it would load, and then crash or give wrong numbers."""

    def reduce(self, result: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(result))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, target_context: Any, payload: tuple[bytes, bytes]) -> Any:
        checksum, content = payload
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(target_context, pickle.loads(content))


class _Cache(caching.FunctionCache):
    """What ``cache=True`` gives, except that a kernel is compiled whenever the cache fails."""

    _impl_class = _Checksummed

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # pickle fails on damaged bytes with every kind of error
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # The disk may be full, or hold a damaged index that is another user's.
        with suppress(Exception):
            super().save_overload(sig, data)


class _Notice(event.Listener):
    """Explains the wait, on a terminal, when a kernel is not in the cache."""

    given = False

    def on_start(self, started: Any) -> None:
        kernel = started.data["dispatcher"]
        ours = kernel.py_func.__qualname__.endswith(_STAMP)
        # A progress bar stands in for sys.stderr, so the terminal is looked for behind it.
        if ours and not self.given and sys.__stderr__ and sys.__stderr__.isatty():
            self.given = True
            later = "Later runs skip this wait."
            if kernel.stats.cache_path is None:
                later = "To wait only once, set NUMBA_CACHE_DIR to a folder that you can write."
            print(f"Compiling for this processor. {later}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
