"""Marks files and tables, and the ranking that follows from them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hsad
from hsad.errors import InputError, OptionError, OutputError
from hsad.image.georeference import Grid
from marked_scenes import ROOFS, TARGETS, WAVELENGTHS, cluttered, peaks

pytestmark = pytest.mark.usefixtures("here")
RX = {"estimator": "oas"}
EVERY = len(ROOFS) + len(TARGETS)


def save_marks(cube, name="marks.json", note=""):
    """Rejects two roofs and accepts one target."""
    found = hsad.detect(cube, **RX)
    review, at = found.review(), {(one.row, one.column): one for one in found.objects(top=EVERY)}
    for position in ROOFS[:2]:
        review.mark(at[position], "rejected")
    review.mark(at[TARGETS[0]], "accepted", note)
    review.save(name)
    return json.loads(Path(name).read_text())


def targets_lead(cube, marks):
    return set(peaks(hsad.detect(cube, marks=marks, **RX).objects(top=EVERY))[:4]) == set(TARGETS)


def test_marks_rank_another_cube_and_change_nothing_else():
    stored = save_marks(cluttered(0))
    assert stored["version"] == 1 and len(stored["marks"][0]["spectra"]["peak"]) == 30
    plain, ranked = (hsad.detect(cluttered(1), marks=m, **RX) for m in (None, "marks.json"))
    assert_array_equal(plain.scores, ranked.scores)
    before, after = plain.objects(top=EVERY), ranked.objects(top=EVERY)
    assert set(peaks(before)[-4:]) == set(peaks(after)[:4]) == set(TARGETS)
    assert [one.rank for one in after] == list(range(1, EVERY + 1))
    assert (np.diff([one.priority for one in after]) <= 0).all()
    assert {one.mark for one in after} == {one.priority for one in before} == {None}
    same = [{(o.row, o.column, o.kind, o.key_bands) for o in side} for side in (before, after)]
    assert same[0] == same[1]


def test_its_own_cube_is_known_by_its_pixels_and_gets_its_marks(cli):
    save_marks(cluttered(0))
    np.save("renamed.npy", cluttered(0))
    cli(
        f"detect renamed.npy --estimator oas --top {EVERY} --crop 1:,2: --marks marks.json -o o.csv"
    )
    rows = list(csv.DictReader(Path("o.csv").read_text().splitlines()))
    assert list(rows[0])[-2:] == ["priority", "mark"]
    assert [row["mark"] for row in rows] == ["accepted", *[""] * (EVERY - 3), *["rejected"] * 2]
    assert (int(rows[0]["row"]), int(rows[0]["column"])) == TARGETS[0]
    said = cli("detect renamed.npy --estimator oas --top 2 --marks marks.json").out
    assert "1 accepted peak(s) are not flagged" in said
    with pytest.raises(OutputError, match="is an input"):
        hsad.detect("renamed.npy", marks="marks.json", **RX).save(model="marks.json")


@pytest.mark.parametrize("bands", [slice(None, None, 2), slice(None, None, -1), slice(0, 18)])
def test_other_bands_and_units_are_resampled(bands):
    save_marks(hsad.Cube(cluttered(0)[..., bands] * 1e4 + 7, wavelengths=WAVELENGTHS[bands]))
    other = hsad.Cube(cluttered(1), wavelengths=WAVELENGTHS)
    assert targets_lead(other, "marks.json")


def test_contradicting_marks_cancel():
    stored = save_marks(cluttered(0))
    alone = hsad.detect(cluttered(1), marks="marks.json", **RX).objects()
    extra = stored["marks"][0] | {"row": 1}
    stored["marks"] += [extra | {"mark": "accepted"}, extra, stored["marks"][2]]
    Path("both.json").write_text(json.dumps(stored))
    found = hsad.detect(cluttered(1), marks="both.json", **RX)
    assert found.objects() == alone and "both accepted and rejected" in found.notes[-1]


def spoilt(stored, **changes):
    return json.dumps(stored | {"marks": [stored["marks"][0] | changes]})


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda s: json.dumps(s)[:300], "damaged or truncated"),
        (lambda s: json.dumps(s | {"version": 2}), "version 2.*Upgrade"),
        (lambda s: json.dumps(s | {"marks": 3}), "damaged"),
        (lambda s: "[1]", "not a marks file"),
        (lambda s: "a,b\n1,2", "neither a marks file nor"),
        (lambda s: spoilt(s, mark="maybe"), "Mark 1.*'maybe'"),
        (lambda s: spoilt(s, spectra={"peak": [1]}), "Mark 1.*no 'surroundings'"),
        (lambda s: spoilt(s, wavelengths=[1, 2]), "differ in length"),
        (lambda s: spoilt(s, wavelengths=list(range(8000, 8030))), "cannot be matched"),
        (lambda s: spoilt(s, spectra={k: [1, 2] for k in s["marks"][0]["spectra"]}), "matched"),
        (lambda s: "row,column,mark\n900,1,accepted", "outside the 48x48 image"),
        (lambda s: "row,column,mark\n1,1,accepted\n2,", "cut short"),
        (lambda s: "row,column,mark\nx,1,accepted", "its row is 'x'"),
    ],
)
def test_bad_marks_fail_before_any_scoring(spoil, said, monkeypatch):
    Path("bad.json").write_text(spoil(save_marks(cluttered(0))))
    monkeypatch.setattr("hsad.workflows.run.score_scene", pytest.fail)
    with pytest.raises(InputError, match=f"bad.json.*{said}"):
        hsad.detect(hsad.Cube(cluttered(1), wavelengths=WAVELENGTHS), marks="bad.json")


def test_a_table_marks_the_cube_that_it_came_from():
    def placed(east):
        return hsad.Cube(cluttered(0), georeference=Grid("EPSG:32611", (3, 0, east, 0, -3, 36e5)))

    hsad.detect(placed(48e4), **RX).save("all.geojson", top=EVERY)
    table = json.loads(Path("all.geojson").read_text())
    for feature in table["features"][:3]:
        feature["properties"] |= {"mark": "Rejected"}
    table["features"][-1]["properties"] |= {"mark": "accepted", "note": "=1+1"}
    Path("t.geojson").write_text(json.dumps(table))
    assert targets_lead(placed(48e4), "t.geojson")
    with pytest.raises(InputError, match="another longitude and latitude"):
        hsad.detect(placed(49e4), marks="t.geojson")

    lines = ["Row;Column;Mark;Note", *("{};{};rejected;".format(*at) for at in ROOFS[:2])]
    lines.append('{};{};accepted;"\'=1;\n2"'.format(*TARGETS[0]))
    Path("t.csv").write_text("\n".join(lines), "utf-16", newline="")
    assert targets_lead(cluttered(0), "t.csv")
    hsad.detect(cluttered(0), marks="t.csv", **RX).review().save("marks.json")
    assert json.loads(Path("marks.json").read_text())["marks"][2]["note"] == "=1;\n2"
    assert targets_lead(cluttered(1), "marks.json")
    with pytest.raises(InputError, match="seems to be of another cube"):
        hsad.detect(np.roll(cluttered(0), 3, axis=0), marks="t.csv", **RX).objects()


def test_a_campaign_is_ranked_by_priority(cli):
    save_marks(cluttered(0))
    for seed, name in enumerate("ab", 1):
        np.save(f"{name}.npy", cluttered(seed))
    line = f"detect a.npy b.npy --estimator oas --top {EVERY} --output-dir out --marks"
    cli(line, "marks.json")
    rows = list(csv.DictReader(Path("out/findings.csv").read_text().splitlines()))
    assert {(int(row["row"]), int(row["column"])) for row in rows[:8]} == set(TARGETS)

    Path("b-marks.csv").write_text("row,column,mark\n{},{},accepted".format(*TARGETS[0]))
    cli(line, "b-marks.csv")
    rows = list(csv.DictReader(Path("out/findings.csv").read_text().splitlines()))
    assert [(row["file"], row["mark"]) for row in rows if row["mark"]] == [("b.npy", "accepted")]
    Path("b-marks.csv").rename("c-marks.csv")
    assert "which of the cubes" in cli(line, "c-marks.csv", status=1).err


def test_a_scan_gives_each_object_a_priority(cli):
    save_marks(cluttered(0))
    np.save("scan.npy", np.vstack([cluttered(seed) for seed in (1, 2, 3)]))
    line = "stream scan.npy --threshold 4 --json"
    plain, rated = (
        list(map(json.loads, cli(line + more).out.splitlines()))
        for more in ("", " --marks marks.json")
    )
    assert [one | {"priority": None} for one in rated] == plain
    rated.sort(key=lambda one: -one["priority"])
    assert [(one["row"] % 48, one["column"]) in TARGETS for one in rated[:12]] == [True] * 12
    assert max(plain, key=lambda one: one["peak_score"])["row"] % 48 != TARGETS[0][0]


def test_areas_in_pixels_and_square_metres():
    image = np.random.default_rng(0).normal(size=(40, 40, 6))
    for side in (1, 2, 3):
        image[10 * side : 11 * side, 5 : 5 + side, side] += 60 / side
    place = Grid("EPSG:32611", (3, 0, 5e5, 0, -3, 36e5))
    clean = np.tile(np.arange(40) > 20, (40, 1))
    found = hsad.detect(hsad.Cube(image, georeference=place), background=clean, **RX)

    def areas(**limits):
        return [(one.rank, one.area) for one in found.objects(**limits)]

    assert areas(threshold=99, min_area=4) == areas(top=2, min_area="35 m²") == [(1, 4), (2, 9)]
    assert areas(threshold=99, min_area=2, max_area="40m2") == [(1, 4)]
    assert found.mask(threshold=99, max_area=4).sum() == 5
    assert min(one.area for one in found.review(threshold=99, min_area=4).candidates) == 4
    with pytest.raises(InputError, match="Give it in pixels"):
        hsad.detect(image, **RX).objects(min_area="20m2")
    for bad in ({"min_area": "3 ft"}, {"max_area": -1}, {"min_area": 5, "max_area": 4}):
        with pytest.raises(OptionError):
            found.objects(**bad)
