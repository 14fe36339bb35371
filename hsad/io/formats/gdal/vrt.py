"""The files and addresses from which a VRT takes its pixels."""

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

from ....errors import MissingFileError

_REMOTE = re.compile(r"/vsi(curl|s3|gs|az|adls|oss|swift|(web)?hdfs)|\b(https?|ftp|s3|gs)://", re.I)
_NOT_A_PATH = re.compile(r"/vsi|\w\w+:|<")  # virtual files, subdatasets and inline XML
_NAMING = ("sourcefilename", "sourcedataset")


def remote_notes(path: Path) -> list[str]:
    """A note that names what reading would fetch, if anything."""
    remote = remote_sources(path)
    if not remote:
        return []
    others = f" and {len(remote) - 3} more" if remote[3:] else ""
    return [f"Fetches pixels over the network from {', '.join(remote[:3])}{others}."]


def remote_sources(path: Path) -> list[str]:
    """The addresses that reading would fetch, without their passwords and tokens."""
    remote = (name for name in _sources(path, set()) if _REMOTE.search(name))
    hidden = r"(?<=//)[^/@]*@|(?<!/vsicurl)\?.*"
    return list(dict.fromkeys(re.sub(hidden, "", name) for name in remote))


def local_sources(path: Path) -> list[Path]:
    """The files on this machine, also those inside a name like NETCDF:"a.nc":data."""
    found = []
    for name in _sources(path, set()):
        inner = re.sub(r"^/vsi\w+/", "", name)
        words = [Path(word) for word in (inner, *re.split(r'[:"{}]', inner)) if word]
        # A subdataset may be relative to the VRT, and a member of an archive lies below it.
        places = (place for word in words for place in (word, path.parent / word, *word.parents))
        found += [] if _REMOTE.search(name) else list(islice(filter(os.path.isfile, places), 1))
    return found


def check_sources(path: Path) -> None:
    for name in _sources(path, set()):
        if not (_REMOTE.search(name) or _NOT_A_PATH.match(name) or Path(name).exists()):
            raise MissingFileError(
                f"{path} takes pixels from {name}, which does not exist. Put it there, or correct "
                "its name in the VRT."
            )


def _sources(path: Path, seen: set[Path]) -> Iterator[str]:
    """What a VRT names, and what the VRTs among those name. Other files name nothing."""
    if path.resolve() in seen or not path.is_file():
        return
    seen.add(path.resolve())
    with open(path, "rb") as file:
        if b"<VRTDataset" not in file.read(1024):
            return
    for element in _elements(path):
        name = (element.text or "").strip()
        if element.tag.lower() not in _NAMING or not name:
            continue
        if _REMOTE.search(name) or _NOT_A_PATH.match(name):
            yield name
            continue
        relative = any(k.lower() == "relativetovrt" and v != "0" for k, v in element.items())
        source = path.parent / name if relative else Path(name)
        yield str(source)
        yield from _sources(source, seen)


def _elements(path: Path) -> Iterator[ElementTree.Element]:
    """As leniently as GDAL, which takes a bare & in an address, and any encoding."""
    text = path.read_text("utf-8-sig", "replace").strip()
    return ElementTree.fromstring(re.sub(r"&(?!#?\w+;)", "&amp;", text)).iter()
