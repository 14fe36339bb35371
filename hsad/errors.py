"""The exceptions that hsad raises on purpose. Each message gives the cause and the way out."""

from collections.abc import Iterator
from contextlib import contextmanager

__all__ = [
    "ClusterError",
    "HsadError",
    "InputError",
    "MissingFileError",
    "MissingLibraryError",
    "OptionError",
    "OutputError",
    "PluginError",
]


class HsadError(Exception):
    """The root of all of hsad's errors."""


class InputError(HsadError, ValueError):
    """A file or an array cannot be used as it is."""


class OptionError(InputError):
    """An option is wrong whatever the data."""


class PluginError(InputError):
    """A detector from outside hsad failed to load, raised, or gave scores that cannot be used."""


class MissingFileError(HsadError, FileNotFoundError):
    """A file, or the partner that it needs, is not there."""


class MissingLibraryError(HsadError, ImportError):
    """An optional library is not installed."""


class OutputError(HsadError, OSError):
    """A result cannot be written."""


class ClusterError(HsadError, RuntimeError):
    """Dask is not installed, or its cluster cannot do the work."""


@contextmanager
def prefix_errors_with(subject: object) -> Iterator[None]:
    """Put the file's name before input errors from code that knows nothing of files."""
    try:
        yield
    except InputError as error:
        if subject is None or str(subject) in str(error):
            raise
        raise type(error)(f"{subject}: {error}") from error
