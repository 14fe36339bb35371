"""What a user can tell a reader."""

from dataclasses import dataclass

from ...errors import InputError
from ...notes import option


@dataclass(frozen=True)
class Request:
    """The variable that holds the cube, and the image's rows and columns."""

    variable: str | None = None
    shape: tuple[int, int] | None = None
    band_axis: int | None = None
    """Where the bands are expected, in an array that does not say."""

    def refuse_variable(self, kind: str) -> None:
        if self.variable is not None:
            raise InputError(
                f"Its format ({kind}) has no variables. Leave out {option('variable')}."
            )
