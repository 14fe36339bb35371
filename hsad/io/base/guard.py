"""Turns whatever a damaged file makes a library raise into one of our errors."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import HsadError, InputError, MissingFileError, prefix_errors_with

_ERROR_INVALID_NAME = 123  # what Windows says of a pattern that matched no file
_NOT_THE_FILE = {
    **dict.fromkeys((errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG), "Check the path."),
    **dict.fromkeys((errno.EMFILE, errno.ENFILE), "Raise the limit on open files (ulimit -n)."),
    **dict.fromkeys((errno.EIO, errno.ESTALE, errno.ETIMEDOUT), "Check the disk or the network."),
}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Errors inside the block name ``path``. Parsers fail on bad bytes with every kind of error."""
    with prefix_errors_with(path):
        try:
            yield
        except HsadError:
            raise
        except FileNotFoundError as error:
            absent = error.filename if error.filename and os.path.exists(path) else path
            raise MissingFileError(f"{absent} does not exist. Check the path.") from error
        except PermissionError as error:
            raise InputError(
                "Permission denied. Make the file readable, or close the program that locks it."
            ) from error
        except MemoryError as error:
            raise InputError(
                "There is not enough memory to read it. Save it as ENVI, .npy or MATLAB v7.3, "
                "which are streamed."
            ) from error
        except ImportError as error:
            raise InputError(
                f"Reading it needs a library that does not load ({error}). Install hsad again, "
                "with its dependencies."
            ) from error
        except Exception as error:
            if getattr(error, "winerror", None) == _ERROR_INVALID_NAME:
                raise MissingFileError(f"{path} does not exist. Check the path.") from error
            if isinstance(error, OSError) and error.errno in _NOT_THE_FILE:
                raise InputError(
                    f"The system cannot read it: {os.strerror(error.errno)}. "
                    f"{_NOT_THE_FILE[error.errno]}"
                ) from error
            cause = str(error.__cause__ or error).strip()[:200] or type(error).__name__
            raise InputError(
                f"The file is damaged or truncated ({cause}). Copy or download it again."
            ) from error


def check_file(path: Path) -> None:
    """Refuse what is missing, empty or not a regular file."""
    with reading(path):
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is a folder or a device, not a file. Name the file itself.")
        if not size:
            raise InputError(f"{path} is empty (0 bytes). Copy or download it again.")
