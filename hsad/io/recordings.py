"""Specim's recordings: NAME/capture holds NAME.hdr, with DARKREF_NAME and WHITEREF_NAME."""

import re
from collections.abc import Iterable
from pathlib import Path

_REFERENCE = re.compile(r"(DARK|WHITE|WHITEDARK)REF_(.+)", re.I)


def without_references(files: Iterable[Path]) -> list[Path]:
    """References that are alone in their folder are what the user came for, and stay."""
    files = list(files)
    return [file for file in files if not _REFERENCE.fullmatch(file.name)] or files


def recorded_scan(folder: Path) -> Path | None:
    """The header of the one scan in a recording's folder, or in its capture folder."""
    if scans := _scans_in(folder):
        return scans[0] if len(scans) == 1 and references_beside(scans[0]) else None
    if not (capture := folder / "capture").is_dir() or len(scans := _scans_in(capture)) != 1:
        return None
    is_recording = references_beside(scans[0]) or (folder / "manifest.xml").is_file()
    return scans[0] if is_recording else None


def references_beside(scan: Path) -> dict[str, Path]:
    """The headers of a scan's 'dark' and 'white' references, where it has them."""
    headers = {kind: f"{kind.upper()}REF_{scan.stem}.hdr" for kind in ("dark", "white")}
    return {
        kind: path for kind, name in headers.items() if (path := scan.with_name(name)).is_file()
    }


def _scans_in(folder: Path) -> list[Path]:
    headers = (path for path in folder.glob("*.hdr") if not path.name.startswith("."))
    return [path for path in headers if not _REFERENCE.fullmatch(path.name)]
