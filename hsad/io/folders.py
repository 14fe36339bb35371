"""Finding the cubes in a folder, and making file names from users' text."""

import re
from pathlib import Path

from .base.guard import reading

_CUBES = (".mat", ".hdr", ".tif", ".tiff", ".h5", ".hdf5", ".he5", ".nc", ".npy", ".npz")
_MASK_NAME = re.compile(r"(.+)[-_.](gt|truth|labels?|mask|map)", re.I)


def cubes_in(folder: Path) -> dict[Path, Path | None]:
    """The cubes in a folder by suffix, each with its labels if they lie beside it as NAME_gt.*."""
    with reading(folder):
        files = sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))
    found: dict[Path, Path | None] = {p: None for p in files if p.suffix.lower() in _CUBES}
    by_stem = {path.stem: path for path in found}
    for path in files:
        match = _MASK_NAME.fullmatch(path.stem)
        if match and match[1] in by_stem and path.suffix.lower() in (*_CUBES, ".png", ".bmp"):
            found.pop(path, None)
            found[by_stem[match[1]]] = path
    return found


def safe_name(text: str) -> str:
    """Text as one file name that is legal everywhere."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]|^\.|[. ]$', "_", text[:150]) or "_"
