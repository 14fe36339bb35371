"""What a review gains by learning from its marks, on the real scenes and on harder simulated ones.

The labels play the reviewer. Each figure is the share of the labelled objects that are accepted
before five rejections. --quick leaves out the simulated scenes.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage

import hsad
from evaluation.common import parser, print_table, scene_names
from evaluation.studies.review_scenes import HARDER
from evaluation.trials import found_by_review
from hsad._types import Bools, Floats

REJECTIONS = 5
DRY_SPELL = 10  # rejections in a row, after which the report advises to stop
_CARELESS_REVIEWS = 5
_HALVED = ("real", "decoys", "faint")


class FixedOrder:
    """A review's candidates in the order that they have at its start."""

    def __init__(self, review: hsad.Review) -> None:
        self._left = iter(review.candidates)

    def next(self) -> hsad.DetectedObject | None:
        return next(self._left, None)

    def mark(self, candidate: hsad.DetectedObject, mark: str) -> None:
        pass


class Careless:
    """A review that is told the opposite of one mark in ten."""

    def __init__(self, review: hsad.Review, rng: np.random.Generator) -> None:
        self._review, self._rng, self.next = review, rng, review.next

    def mark(self, candidate: hsad.DetectedObject, mark: str) -> None:
        opposite = "rejected" if mark == "accepted" else "accepted"
        self._review.mark(candidate, opposite if self._rng.random() < 0.1 else mark)


class Stopping:
    """A review that ends when the report would advise it."""

    def __init__(self, review: hsad.Review) -> None:
        self._review, self._dry = review, 0

    def next(self) -> hsad.DetectedObject | None:
        return self._review.next() if self._dry < DRY_SPELL else None

    def mark(self, candidate: hsad.DetectedObject, mark: str) -> None:
        self._dry = self._dry + 1 if mark == "rejected" else 0
        self._review.mark(candidate, mark)


def shares(image: Floats, truth: Bools, rng: np.random.Generator) -> list[float]:
    """In order of score, learning, learning from careless marks, and on stopping as advised."""
    found = hsad.detect(image)
    careless = (Careless(found.review(), rng) for _ in range(_CARELESS_REVIEWS))
    return [
        found_by_review(FixedOrder(found.review()), truth, REJECTIONS),
        found_by_review(found.review(), truth, REJECTIONS),
        float(np.mean([found_by_review(review, truth, REJECTIONS) for review in careless])),
        found_by_review(Stopping(found.review()), truth, truth.size),
    ]


def between_halves(image: Floats, truth: Bools) -> Iterator[tuple[float, float]]:
    """One half's fixed order, without and with the marks of a review of the other half.

    Each half is a cube of its own. Both cuts count, in both directions, if each side has a target.
    """
    for axis in (0, 1):
        images, truths = np.array_split(image, 2, axis), np.array_split(truth, 2, axis)
        if not all(half.any() for half in truths) or _cuts_an_object(truth, truths):
            continue
        reviews = [hsad.detect(half).review() for half in images]
        plain = [FixedOrder(review) for review in reviews]
        for taught, other in ((0, 1), (1, 0)):
            found_by_review(reviews[taught], truths[taught], REJECTIONS)
            with tempfile.TemporaryDirectory() as folder:
                reviews[taught].save(marks := Path(folder, "marks.json"))
                ranked = FixedOrder(hsad.detect(images[other], marks=marks).review())
            yield (
                found_by_review(plain[other], truths[other], REJECTIONS),
                found_by_review(ranked, truths[other], REJECTIONS),
            )


def _cuts_an_object(truth: Bools, halves: Sequence[Bools]) -> bool:
    """Whether most of the objects would lie in both halves, and so be known already."""
    whole, *parts = (ndimage.label(part, np.ones((3, 3)))[1] for part in (truth, *halves))
    return sum(parts) > 1.5 * whole


def _changes(before: Floats, after: Floats) -> list[object]:
    """How many trials gain, how many lose, and the worst loss."""
    change = after - before
    return [int((change > 1e-9).sum()), int((change < -1e-9).sum()), max(0.0, -change.min())]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument(
        "--seed", type=int, default=2, help="the settings were chosen on 0 and 1"
    )
    asked = arguments.parse_args()
    names, trials = scene_names(), ["real"] if asked.quick else ["real", *HARDER]
    results: dict[str, list[list[float]]] = {trial: [] for trial in trials}
    halves: dict[str, list[tuple[float, float]]] = {t: [] for t in trials if t in _HALVED}
    for index, name in enumerate(names):
        cube = hsad.datasets.load(name)
        assert cube.labels is not None
        for trial, own in results.items():
            rng, scene = np.random.default_rng([asked.seed, index]), (cube.read(), cube.labels)
            scene = HARDER[trial](*scene, rng) if trial in HARDER else scene
            own.append(shares(*scene, rng))
            if trial in halves:
                halves[trial] += between_halves(*scene)

    ways = ["In order of score", "Learning", "One mark in ten wrong", "Stopping as advised"]
    print_table(
        ["Scene", *ways], ([n, *row] for n, row in zip(names, results["real"], strict=True))
    )
    rows = []
    for trial, own in results.items():
        plain, learning, careless, _ = table = np.transpose(own)
        losses = [*_changes(plain, learning), _changes(plain, careless)[-1]]
        rows.append([trial, *table.mean(axis=1), *losses])
    print_table(["Trial", *ways, "Gain", "Lose", "Worst loss", "Worst with wrong marks"], rows)
    print_table(
        ["Halves", "Count", "In order of score", "With marks", "Gain", "Lose", "Worst loss"],
        ([n, len(p), *np.mean(p, axis=0), *_changes(*np.transpose(p))] for n, p in halves.items()),
    )


if __name__ == "__main__":
    main()
