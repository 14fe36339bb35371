"""What a new user does first, and what newer libraries and Pythons do differently."""

import json
import zipfile
from pathlib import Path

import pytest

import hsad

pytestmark = [pytest.mark.platform, pytest.mark.usefixtures("here")]


def test_a_detection_with_every_kind_of_output(cli, scene):
    names = ["report.html", "map.png", "map.mat", "objects.csv", "spectra.sli"]
    cli(f"detect {scene} " + " ".join(f"-o {name}" for name in names))
    assert all(Path(name).stat().st_size for name in names)
    first = hsad.detect(scene).objects()[0]
    assert (first.row, first.column) == (5, 7)


def test_a_missing_codec_is_not_called_damage():
    Path("a.zarr").mkdir()
    array = {"zarr_format": 2, "shape": [4, 5, 6], "chunks": [4, 5, 6], "dtype": "<f8"}
    array |= {"compressor": {"id": "exotic"}, "fill_value": 0, "filters": None, "order": "C"}
    Path("a.zarr/.zarray").write_text(json.dumps(array))
    with pytest.raises(hsad.HsadError, match=r"codec that is not installed.*exotic"):
        hsad.read_cube("a.zarr")


def test_a_refused_archive_is_removed_while_its_error_lives(here, monkeypatch):
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("notes.txt", "There is no cube in here.")
    monkeypatch.setattr("tempfile.tempdir", str(here))
    with pytest.raises(hsad.HsadError, match="no cube") as caught:
        hsad.read_cube("a.zip")
    assert caught.traceback and not list(here.rglob("*.txt"))
