"""GDAL may not report a full disk, so a GeoTIFF is read back before it replaces anything."""

import os
from pathlib import Path

import pytest
import rasterio.shutil

import hsad
from hsad.errors import OutputError


def test_a_file_that_gdal_cut_short_replaces_nothing(here, image, monkeypatch):
    copy = rasterio.shutil.copy

    def cut_short(source, target, **options):
        copy(source, target, **options)
        os.truncate(target, os.path.getsize(target) - 100)

    monkeypatch.setattr(rasterio.shutil, "copy", cut_short)
    Path("a.tif").write_text("older")
    with pytest.raises(OutputError, match="TMPDIR"):
        hsad.detect(image, estimator="sample").save("a.tif")
    assert os.listdir() == ["a.tif"] and Path("a.tif").read_text() == "older"
