"""The catalogue of public scenes. A scene is known by its checksum, since names are reused."""

import json
import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from ..errors import InputError, MissingFileError
from ..image.cube import Cube
from ..io.base.checksums import sha256
from ..io.base.guard import reading
from ..io.readers import read_cube


class UnavailableError(MissingFileError):
    """A scene has no download, and the user has supplied no copy."""


@dataclass(frozen=True)
class Entry:
    name: str
    shape: list[int] | None
    anomaly_pixels: int | None
    sensor: str
    note: str
    credit: str
    terms: str
    sha256: str | None
    url: str | None

    @property
    def file(self) -> str:
        return f"{self.name}.mat"

    def own_copy(self) -> Path | None:
        """The file under HSAD_DATA, which is searched first."""
        root = os.environ.get("HSAD_DATA")
        places = (Path(root) / folder / self.file for folder in ("", "scenes")) if root else ()
        return next((path for path in places if path.is_file()), None)

    def on_disk(self) -> Path | None:
        cached = cache_folder() / self.file
        return self.own_copy() or (cached if cached.is_file() else None)


@cache
def _catalogue() -> dict[str, Any]:
    return dict(json.loads((files(__package__) / "catalogue.json").read_bytes()))


def names() -> list[str]:
    """The scenes in the catalogue.

    Returns
    -------
    list of str

    Examples
    --------
    >>> "abu-airport-1" in names()
    True
    """
    return list(_catalogue()["scenes"])


def knows(name: str) -> bool:
    return name.lower() in (*_catalogue()["scenes"], *_catalogue()["aliases"])


def entry(name: str) -> Entry:
    if not knows(name):
        raise InputError(f"The catalogue has no scene {name!r}. It has: {', '.join(names())}.")
    key = _catalogue()["aliases"].get(name.lower(), name.lower())
    return Entry(key, **_catalogue()["scenes"][key])


def cache_folder() -> Path:
    if folder := os.environ.get("HSAD_CACHE"):
        return Path(folder)
    import pooch

    return Path(pooch.os_cache("hsad"))


def fetch(name: str) -> Path:
    """The path of a scene's file: under HSAD_DATA, in the cache, or downloaded into the cache.

    The cache is HSAD_CACHE, or the system's place for caches. With HSAD_MIRROR set, files come
    from HSAD_MIRROR/NAME.mat. Whatever the source, the SHA-256 must be the catalogue's.

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> path = fetch("abu-airport-1")  # doctest: +SKIP
    """
    scene = entry(name)
    if path := scene.on_disk():
        with reading(path):
            if scene.sha256 in (None, sha256(path)):
                return path
        if path == scene.own_copy():
            raise InputError(
                f"{path} is not the catalogue's {scene.name}: its SHA-256 differs. Remove it to "
                "get the catalogue's, or give its path to use it as it is."
            )
    if scene.url is None:
        raise UnavailableError(
            f"{scene.name} has no known download. Save your own copy, with its labels, as "
            f"{scene.file} in the folder that HSAD_DATA names, or in {cache_folder()}."
        )
    return _download(scene)


def locate(source: Any) -> Any:
    """A scene's file if this is its name in the catalogue, and otherwise the source as it is."""
    if not isinstance(source, str | os.PathLike):
        return source
    name = os.fspath(source)
    return fetch(name) if knows(name) and not os.path.isfile(name) else Path(name)


def on_disk(source: Any) -> Any:
    """`locate`, without a download or a check. None for a scene that is not here yet."""
    if not isinstance(source, str | os.PathLike) or os.path.isfile(source):
        return source
    return entry(os.fspath(source)).on_disk() if knows(os.fspath(source)) else source


def load(name: str) -> Cube:
    """A scene with its labels, fetched if need be.

    Returns
    -------
    Cube

    Examples
    --------
    >>> load("abu-airport-1").shape  # doctest: +SKIP
    (100, 100, 205)
    """
    return read_cube(fetch(name))


def _download(scene: Entry) -> Path:
    import pooch

    mirror = os.environ.get("HSAD_MIRROR")
    url = f"{mirror.rstrip('/')}/{scene.file}" if mirror else scene.url
    way_out = f"Try again, or put {scene.file} in the folder that HSAD_DATA names."
    logger = pooch.get_logger()
    logger.disabled, was_disabled = True, logger.disabled
    try:
        downloader = pooch.HTTPDownloader(timeout=20, chunk_size=2**16)
        checksum = f"sha256:{scene.sha256}"
        return Path(
            pooch.retrieve(url, checksum, scene.file, cache_folder(), downloader=downloader)
        )
    except OSError as error:
        cause = type(error).__name__ if len(str(error)) > 120 else error
        raise MissingFileError(f"Cannot download {url} ({cause}). {way_out}") from error
    except ValueError as error:
        raise InputError(
            f"The download of {url} has the wrong SHA-256, and was not kept. {way_out}"
        ) from error
    finally:
        logger.disabled = was_disabled
