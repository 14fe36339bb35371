"""One ranked list, and one report, over all the cubes of a campaign."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..errors import OutputError
from ..findings.marks.mark import Mark
from ..findings.objects import COLUMNS, Row
from ..findings.summary import Summary
from ..io.writers.staging import Staging, check_targets
from ..io.writers.tables import to_csv
from ..report.campaign import TITLE, Part, campaign_report
from .receipts import Finished

MOST_RANKED = 10_000
_ADDED = COLUMNS.index("priority")  # the file and its rank keep the places that they had before
_COLUMNS = (*COLUMNS[:_ADDED], "file", "rank_in_file", *COLUMNS[_ADDED:])


class Ranking:
    """The first objects so far, by priority or else by score. Equals keep their cubes' order."""

    def __init__(self, folder: Path, taken: Iterable[Path], marks: Sequence[Mark] = ()) -> None:
        """``taken`` are the cubes' own outputs, one of which might have the list's name."""
        names, stem = {path.name.lower() for path in taken}, "findings"
        while {f"{stem}.csv", f"{stem}.html"} & names:
            stem += "_"
        self.paths = self.path, self.report_path = folder / f"{stem}.csv", folder / f"{stem}.html"
        self.rows: list[Row] = []
        self._marks, self._cubes = marks, list[tuple[Summary, Part]]()

    def check(self) -> None:
        check_targets(self.paths)
        signs = (("list", b"rank_in_file"), ("campaign report", f"<title>{TITLE}".encode()))
        for path, (what, sign) in zip(self.paths, signs, strict=True):
            if path.exists() and not _head_holds(path, sign):
                raise OutputError(
                    f"{path} is not a {what} of hsad's. Move it, or use another folder."
                )

    def add(self, done: Finished) -> None:
        file = done.summary["file"]
        self._cubes.append((done.summary, done.report))
        self.rows += ({**row, "file": file, "rank_in_file": row["rank"]} for row in done.objects)
        self.rows.sort(key=_standing, reverse=True)
        del self.rows[MOST_RANKED:]
        for rank, row in enumerate(self.rows, 1):
            row["rank"] = rank

    def write(self, failures: Sequence[str] = ()) -> None:
        name = self.path.resolve().parent.name
        report = campaign_report(name, self._cubes, self.rows, self._marks, failures)
        with Staging() as staging:
            staging.write(self.path, to_csv(_COLUMNS, self.rows))
            staging.write(self.report_path, report)


def _head_holds(path: Path, sign: bytes) -> bool:
    try:
        with open(path, "rb") as file:
            return sign in file.read(4096)
    except OSError:
        return False


def _standing(row: Row) -> tuple[float, float]:
    priority, score = row["priority"], row["peak_score"]
    return (
        priority if isinstance(priority, float) else 0,
        score if isinstance(score, float) else float("inf"),  # JSON holds infinity as null
    )
