"""Render docs/pictures/qgis.png in QGIS, from a simulated scene.

/usr/bin/python3 qgis/picture.py .venv/bin/hsad .venv/bin/python
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import headless
from qgis.core import (
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    edit,
)

SIMULATE = """
import sys, hsad, rasterio
cube = hsad.datasets.simulate().stored().transpose(2, 0, 1)
grid = rasterio.Affine(2, 0, 400000, 0, -2, 5800300)
with rasterio.open(sys.argv[1], "w", None, 200, 150, len(cube), "EPSG:32633", grid, "int16") as f:
    f.write(cube)
"""
CORNERS = [(4, 262), (60, 298), (230, 296), (296, 210), (250, 104), (8, 102), (4, 262)]
VIEW = QgsRectangle(400_000, 5_800_100, 400_300, 5_800_300)


def area_layer():
    layer, feature = QgsVectorLayer("Polygon?crs=EPSG:32633", "area", "memory"), QgsFeature()
    ring = ", ".join(f"{400_000 + x} {5_800_000 + y}" for x, y in CORNERS)
    feature.setGeometry(QgsGeometry.fromWkt(f"POLYGON (({ring}))"))
    layer.dataProvider().addFeature(feature)
    outline = {"style": "no", "outline_color": "white", "outline_width": "0.4"}
    layer.renderer().setSymbol(QgsFillSymbol.createSimple(outline))
    return layer


def draw(folder, hsad, python):
    subprocess.run([python, "-c", SIMULATE, folder / "simulated.tif"], check=True)
    headless.use_command(os.path.abspath(hsad))
    cube, area = QgsRasterLayer(str(folder / "simulated.tif"), "simulated"), area_layer()
    for choose, band in (("setRedBand", 19), ("setGreenBand", 12), ("setBlueBand", 5)):
        getattr(cube.renderer(), choose)(band)
    cube.setDefaultContrastEnhancement()
    found = headless.run_and_load("hsad:detect", {"INPUT": cube, "WITHIN": area, "TOP": 8})
    objects, scores = (headless.layer_of(found[name]) for name in ("OBJECTS", "SCORES"))
    with edit(objects):
        for rank, mark in ((1, "accepted"), (2, "rejected")):
            objects.changeAttributeValue(rank, objects.fields().indexOf("mark"), mark)
    image = headless.render([objects, area, scores, cube], VIEW, 900, 600)
    image.save(str(Path(__file__).resolve().parents[1] / "docs" / "pictures" / "qgis.png"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        application = headless.start(Path(temporary))
        draw(Path(temporary), *sys.argv[1:])
        headless.stop(application)
