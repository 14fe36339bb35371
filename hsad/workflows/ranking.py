"""One ranked list over all the cubes of a campaign."""

from collections.abc import Iterable
from pathlib import Path

from ..errors import OutputError
from ..findings.objects import COLUMNS, Row
from ..io.writers.staging import Staging, check_targets
from ..io.writers.tables import to_csv

MOST_RANKED = 10_000
_ADDED = COLUMNS.index("priority")  # the file and its rank keep the places that they had before
_COLUMNS = (*COLUMNS[:_ADDED], "file", "rank_in_file", *COLUMNS[_ADDED:])


class Ranking:
    """The first objects so far, by priority or else by score. Equals keep their cubes' order."""

    def __init__(self, folder: Path, taken: Iterable[Path]) -> None:
        """``taken`` are the cubes' own outputs, one of which might have the list's name."""
        names, stem = {path.name.lower() for path in taken}, "findings"
        while f"{stem}.csv" in names:
            stem += "_"
        self.path = folder / f"{stem}.csv"
        self.rows: list[Row] = []

    def check(self) -> None:
        check_targets([self.path])
        if self.path.exists() and not self._is_ours():
            raise OutputError(
                f"{self.path} is not a list of hsad's. Move it, or use another folder."
            )

    def add(self, file: str | None, objects: Iterable[Row]) -> None:
        self.rows += ({**row, "file": file, "rank_in_file": row["rank"]} for row in objects)
        self.rows.sort(key=_standing, reverse=True)
        del self.rows[MOST_RANKED:]
        for rank, row in enumerate(self.rows, 1):
            row["rank"] = rank

    def write(self) -> None:
        with Staging() as staging:
            staging.write(self.path, to_csv(_COLUMNS, self.rows))

    def _is_ours(self) -> bool:
        try:
            with open(self.path, "rb") as file:
                return b"rank_in_file" in file.readline(4096)
        except OSError:
            return False


def _standing(row: Row) -> tuple[float, float]:
    priority, score = row["priority"], row["peak_score"]
    return (
        priority if isinstance(priority, float) else 0,
        score if isinstance(score, float) else float("inf"),  # JSON holds infinity as null
    )
