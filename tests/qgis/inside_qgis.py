"""The plug-in, from its zip, in the real QGIS. test_plugin.py runs this with QGIS's Python.

The working folder holds the cubes, and the commands `hsad` and `endless`.
"""

import json
import os
import unittest
from pathlib import Path

import headless
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    edit,
)

HERE = Path.cwd()
NAME = 'l\'été "1" $(touch x); & b'
WEST, NORTH, PIXEL = 400_000, 5_800_000, 30
QUICK = "--no-screen --estimator sample"


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines = []

    def pushInfo(self, text):
        self.lines.append(text)

    def reportError(self, text, fatal=False):
        self.lines.append(text)

    def setProgressText(self, text):
        self.lines.append(f"Stage: {text}")
        if text == "Waiting":
            self.cancel()

    def __str__(self):
        return "\n".join(self.lines)


def polygons(*rings, crs="EPSG:32633"):
    """A layer that is in no file. Corners are columns and rows."""
    layer = QgsVectorLayer("Polygon", NAME, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    for ring in rings:
        corners = (f"{WEST + PIXEL * c} {NORTH - PIXEL * r}" for c, r in (*ring, ring[0]))
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(f"POLYGON (({', '.join(corners)}))"))
        layer.dataProvider().addFeature(feature)
    return layer


def peaks(layer):
    return [(found["row"], found["column"]) for found in layer.getFeatures()]


class Plugin(unittest.TestCase):
    def setUp(self):
        headless.use_command(HERE / "hsad")
        self.cube, self.log = QgsRasterLayer(str(HERE / f"{NAME}.tif"), NAME), Log()

    def run_and_load(self, command, **parameters):
        given = {"INPUT": self.cube, "TOP": 6, "OPTIONS": QUICK, **parameters}
        try:
            results = headless.run_and_load(f"hsad:{command}", given, self.log)
        except QgsProcessingException as error:
            raise QgsProcessingException(f"{error}\n{self.log}") from None
        return headless.layer_of(results["OBJECTS"]), headless.layer_of(results["SCORES"])

    def test_detect_mark_and_detect_again(self):
        area = polygons([(2, 1), (33, 3), (31, 24), (4, 22)])
        outputs = {"OBJECTS": str(HERE / f"a {NAME}.gpkg"), "SCORES": str(HERE / f"b {NAME}.tif")}
        objects, scores = self.run_and_load("detect", WITHIN=area, **outputs)
        self.assertRegex(str(self.log), r"(?s)Stage: .*Note: Left out \d+ .* outside the area")
        self.assertFalse((HERE / "x").exists())
        shown = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
        self.assertEqual(shown.index(objects) + 1, shown.index(scores))
        self.assertEqual(scores.renderer().type(), "singlebandpseudocolor")
        self.assertEqual(objects.renderer().classAttribute(), "kind")
        mark = objects.fields().indexOf("mark")
        choices = objects.editorWidgetSetup(mark).config()["map"]
        self.assertEqual(choices[1:], [{"accepted": "accepted"}, {"rejected": "rejected"}])
        before = peaks(objects)
        self.assertEqual(before[0], (5, 7))
        self.check_the_first_outline_is_drawn_round_its_pixel(objects, scores)

        with edit(objects):
            objects.changeAttributeValue(1, mark, "rejected")
        objects.startEditing()  # this mark is not saved yet
        objects.changeAttributeValue(5, mark, "accepted")
        after = peaks(self.run_and_load("detect", WITHIN=area, MARKS=objects)[0])
        objects.rollBack()
        self.assertEqual((after[0], after[-1]), (before[4], before[0]))

    def check_the_first_outline_is_drawn_round_its_pixel(self, objects, scores):
        x, y = WEST + 7.5 * PIXEL, NORTH - 5.5 * PIXEL
        objects.setLabelsEnabled(False)
        around = QgsRectangle(x - 45, y - 45, x + 45, y + 45)
        image = headless.render([objects, scores], around, 90, 90)
        for across, down in ((30, 45), (60, 45), (45, 30), (45, 60)):
            self.assertGreater(image.pixelColor(across, down).blue(), 200)
            self.assertLess(image.pixelColor(across, down).red(), 60)
        self.assertEqual(image.pixelColor(45, 45).name(), "#fcffa4")
        self.assertLess(image.pixelColor(15, 45).green(), 150)

    def test_search_from_a_click_beside_a_bow_tie_without_a_crs(self):
        click = json.loads((HERE / "click.json").read_text())
        tie = polygons([(0, 10), (9, 20), (9, 10), (0, 20)], crs="")
        objects, _ = self.run_and_load("search", POINT=click, EXCLUDE=tie)
        self.assertEqual(objects.getFeature(1)["target"], "pixel 17,25")
        self.assertRegex(str(self.log), r"(?s)l'été.*It has no CRS.*Repaired 1 invalid")

    def test_an_empty_area(self):
        with self.assertRaisesRegex(QgsProcessingException, "covers no pixel.*It is empty"):
            self.run_and_load("detect", WITHIN=polygons())

    def test_learn(self):
        import processing

        given = {"INPUT": [str(HERE / "clean.tif")], "MODEL": str(HERE / f"{NAME}.npz")}
        model = processing.run("hsad:learn", given)["MODEL"]
        objects, _ = self.run_and_load("detect", MODEL=model, OPTIONS="", TOP=None)
        # Without the model, 1% of the pixels would be flagged, and not only the planted ones.
        self.assertEqual(peaks(objects)[0], (5, 7))
        self.assertLessEqual(len(peaks(objects)), 2)

    def test_cancelling_leaves_nothing(self):
        headless.use_command(HERE / "endless")
        folder = HERE / "cancelled"
        folder.mkdir()
        outputs = {"OBJECTS": str(folder / "o.gpkg"), "SCORES": str(folder / "s.tif")}
        count = QgsProject.instance().count()
        headless.run_and_load("hsad:detect", {"INPUT": self.cube, **outputs}, self.log)
        process, temporary = (HERE / "started").read_text().splitlines()
        self.assertRaises(ProcessLookupError, os.kill, int(process), 0)
        self.assertEqual([*folder.iterdir(), Path(temporary).exists()], [False])
        self.assertEqual(QgsProject.instance().count(), count)

    def test_without_hsad(self):
        headless.use_command(HERE / "click.json")
        with self.assertRaisesRegex(QgsProcessingException, "not found.*pip install.*Providers"):
            self.run_and_load("detect")


if __name__ == "__main__":
    application = headless.start(HERE)
    passed = unittest.main(exit=False).result.wasSuccessful()
    headless.stop(application)
    os._exit(not passed)  # PyQGIS keeps the layers of a failed run, and crashes on freeing them
