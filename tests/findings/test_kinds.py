"""Kinds of objects, and the bands that make them stand out."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hsad
from evaluation.studies import findings as findings_study
from hsad.findings import kinds
from hsad.findings.contrast import Contrast


def unit_contrast(bands):
    return Contrast(np.arange(bands), np.zeros(bands), *[np.eye(bands)] * 3)


def one_at_a_time(spectra, apart):
    units = spectra / np.linalg.norm(spectra, axis=1, keepdims=True)
    founders, numbers = [], []
    for index, unit in enumerate(units):
        cosines = (units[founders] @ unit) * (apart[founders] == apart[index])
        if not founders or cosines.max() <= 0.75:
            founders.append(index)
            numbers.append(len(founders))
        else:
            numbers.append(cosines.argmax() + 1)
    return numbers


@pytest.mark.parametrize("targets", [1, 3])
def test_blocks_equal_one_object_at_a_time(rng, targets):
    spectra, apart = rng.normal(size=(1300, 7)), rng.integers(targets, size=1300)
    assigned = kinds.assign_kinds(spectra, unit_contrast(7), apart)
    assert_array_equal(assigned, one_at_a_time(spectra, apart))


def test_a_hundred_thousand_unlike_objects_take_linear_work(rng, monkeypatch):
    spectra = rng.normal(size=(100_000, 48)).astype(np.float32)
    spectra[50_000::100] = spectra[50_000]  # a common material that first appears late
    spectra[-1] = spectra[0]
    compared, choose = [], kinds._choose_founders

    def counting(cosines):
        compared.append(cosines.size)
        return choose(cosines)

    monkeypatch.setattr(kinds, "_choose_founders", counting)
    assigned = kinds.assign_kinds(spectra, unit_contrast(48))
    assert assigned.max() > 99_000 and sum(compared) < 2600 * len(spectra)
    assert assigned[-1] == 1 and len(set(assigned[50_000::100])) == 1
    assert max(compared) < 2e6


def test_many_trees_are_one_kind_and_the_aircraft_is_the_next(rng):
    image = rng.normal(size=(150, 150, 30))
    tree, aircraft = rng.normal(size=(2, 30))
    image[2::6, 2:120:6] += 40 * tree * rng.uniform(1, 1.3, (25, 20, 1))
    image[77, 140] += 3 * aircraft
    clean = np.arange(150) > np.full((150, 1), 121)
    trees, other = hsad.detect(image, estimator="oas", background=clean).kinds(top=501)
    assert (trees.kind, trees.count, other.kind, other.count) == (1, 500, 2, 1)
    assert (other.strongest.rank, other.strongest.row, other.strongest.kind) == (501, 77, 2)


def test_planted_features_are_the_key_wavelengths():
    cube = hsad.datasets.simulate().crop(slice(0, 70), slice(0, 70))
    image, wavelengths = cube.read(), cube.wavelengths
    for centre, depth in ((1016, 500), (2220, 400)):
        image[40, 33] -= depth * np.exp(-0.5 * ((wavelengths - centre) / 14) ** 2)
    found = hsad.detect(hsad.Cube(image, wavelengths=wavelengths), estimator="oas", bands="3:")
    (planted,) = (one for one in found.objects(top=5) if (one.row, one.column) == (40, 33))
    assert sorted(planted.key_wavelengths) == [1016, 2220]
    assert_array_equal(wavelengths[list(planted.key_bands)], planted.key_wavelengths)


def test_a_library_names_each_kind_or_says_no_match(cli, here, rng):
    paint, tarp, stranger = rng.uniform(0.1, 1, (3, 12))
    image = 1 + 0.02 * rng.normal(size=(40, 40, 12))
    image[5:8, 5:8] = (image[5:8, 5:8] + paint) / 2  # a rim, which spoils the object's mean
    image[6, 6], image[30, 30], image[20, 9] = paint, paint, stranger
    np.save("a.npy", image)
    table = np.column_stack([np.arange(12), 1e4 * tarp, 1e4 * paint])
    np.savetxt("lib.csv", table, delimiter=",", header="band,tarp,=paint", comments="")
    said = cli("detect a.npy --detector rx --top 3 --library lib.csv -o o.csv").out
    assert said.count("=paint (0.0 deg)") == 2 and said.count("no match (") == 1
    assert (here / "o.csv").read_text().count(",'=paint,") == 2
    found = hsad.detect(image, detector="rx")
    other = min(found.kinds(top=3, library="lib.csv"), key=lambda kind: kind.count).strongest
    cosine = max(stranger @ known / np.linalg.norm(known) for known in (paint, tarp))
    angle = np.degrees(np.arccos(cosine / np.linalg.norm(stranger)))
    assert other.match is None and other.match_angle == pytest.approx(angle)
    assert "is an input" in cli("detect a.npy --library lib.csv --spectra lib.csv", status=1).err
    assert "gone.csv" in cli("detect a.npy --library gone.csv --output-dir out", status=1).err


def test_kinds_are_few_and_pure_on_the_real_scenes(data):
    counts = [findings_study.count_kinds(name) for name in findings_study.scene_names()]
    objects, kind_count, agreeing = np.sum(counts, axis=0)
    assert kind_count <= 0.45 * objects and agreeing >= 0.92 * objects
