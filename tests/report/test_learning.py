"""The review in a report, against the one in Python."""

import csv
import json
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import hsad
from marked_scenes import ROOFS, TARGETS, WAVELENGTHS, cluttered

RX = {"estimator": "oas"}


def chosen(page):
    facts = page.evaluate("ready.then(({ chosen }) => chosen.facts)")
    return facts["row"], facts["column"]


def decide(page, review, count):
    """Both must offer the same candidates. Every seventh mark is wrong."""
    for turn in range(count):
        candidate = review.next()
        assert chosen(page) == (candidate.row, candidate.column)
        wanted = (chosen(page) in TARGETS) != (turn % 7 == 6)
        page.keyboard.press("a" if wanted else "r")
        review.mark(candidate, "accepted" if wanted else "rejected")


def test_the_report_and_python_agree_and_share_their_files(visit, exported):
    cube, note = hsad.Cube(cluttered(0), wavelengths=WAVELENGTHS), "</script><img src=x> é"
    found = hsad.detect(cube, bands="1:", **RX)
    found.save("r.html", top=5)
    page, review = visit("r.html"), found.review(top=5)
    page.fill("#note", note)
    page.keyboard.press("Enter")
    decide(page, review, 12)
    Path("page.json").write_text(exported(page, "#save-marks"), "utf-8")
    review.save("python.json")
    ours, theirs = (json.loads(Path(f"{n}.json").read_bytes()) for n in ("page", "python"))
    assert ours["marks"][0]["note"] == note and list(ours) == list(theirs)
    for one, other in zip(ours["marks"], theirs["marks"], strict=True):
        spectra = [np.array(list(mark.pop("spectra").values()), float) for mark in (one, other)]
        assert_allclose(*spectra, atol=0.002)
        assert one | {"note": ""} == other
    assert (
        hsad.detect(cube, bands="1:", marks="page.json", **RX).review(top=5).next() == review.next()
    )

    other = hsad.Cube(cluttered(1)[..., ::2], wavelengths=WAVELENGTHS[::2])
    found = hsad.detect(other, marks="page.json", **RX)
    found.save("other.html")
    page = visit("other.html")
    assert "of another cube, which you accepted" in page.inner_text("#reason")
    decide(page, found.review(), 4)
    marks = json.loads(exported(page, "#save-marks"))["marks"]
    assert len(marks) == 16 and marks[0]["note"] == note


def test_reasons_undo_the_plain_order_and_when_to_stop(visit):
    hsad.detect(cluttered(0), **RX).save("r.html", top=16)
    page = visit("r.html")
    assert page.inner_text("#reason") == "The highest score that is left."
    while chosen(page) in ROOFS:
        page.keyboard.press("r")
    assert "which you rejected" in page.inner_text("#reason")
    first, title = chosen(page), page.inner_text("#detail-title").split(" · ")[0].lower()
    page.keyboard.press("a")
    assert page.inner_text("#reason") == f"Like {title}, which you accepted."
    second, progress = chosen(page), page.inner_text("#progress")
    page.keyboard.press("r")
    page.keyboard.press("z")
    assert (chosen(page), page.inner_text("#progress")) == (second, progress)
    page.click("#learning")
    assert chosen(page) in ROOFS
    page.click("#learning")
    assert chosen(page) == second != first
    for turn in range(10):
        assert "stop" not in page.inner_text("#trend"), turn
        page.keyboard.press("r")
    assert "None of the last 10 was accepted" in page.inner_text("#trend")


def test_a_campaign_shares_kinds_and_marks_across_its_cubes(visit, exported, cli):
    Path("in").mkdir()
    for name, image in {
        "a": cluttered(0),
        "b": 9 * cluttered(1),
        "c": cluttered(2)[..., :9],
    }.items():
        np.save(f"in/{name}.npy", image)
    line = "detect in --estimator oas --top 16 --output-dir out"
    cli(line)
    whole = Path("out/findings.html").read_bytes()
    assert cli(line).out.count("skipped") == 3 and Path("out/findings.html").read_bytes() == whole
    page = visit("out/findings.html")
    assert "2 sets" in page.inner_text("#notes")
    rows = list(csv.DictReader(exported(page, "#export-csv").splitlines()))
    ranked = list(csv.DictReader(Path("out/findings.csv").read_text().splitlines()))
    assert [(r["file"], r["row"]) for r in rows] == [(r["file"], r["row"]) for r in ranked]
    targets = [r for r in rows if r["row"] == "38" and "c.npy" not in r["file"]]
    assert len(targets) == 8 and len({r["kind"] for r in targets}) == 1

    page.click(f"[data-rank='{targets[0]['rank']}']")
    seen = set()
    while len(seen) < 8:
        if "c.npy" not in (cube := page.inner_text("#readout")) and chosen(page) in TARGETS:
            seen.add((cube, chosen(page)))
        page.keyboard.press("a" if chosen(page) in TARGETS and "c.npy" not in cube else "r")
    assert int(page.inner_text("#progress").split()[3]) <= 5

    Path("marks.json").write_text(exported(page, "#save-marks"))
    Path("findings-marks.csv").write_text(exported(page, "#export-csv"))
    for marks in ("marks.json", "findings-marks.csv"):
        cli("detect in/a.npy in/b.npy --estimator oas --top 16 --output-dir out --marks", marks)
        ranked = list(csv.DictReader(Path("out/findings.csv").read_text().splitlines()))
        assert [row["mark"] for row in ranked[:8]] == ["accepted"] * 8
    page.evaluate("localStorage.clear()")
    assert visit("out/findings.html").inner_text("#progress").startswith("8 accepted")
