"""From a cube as it was opened to a scene that a detector can take."""

from dataclasses import replace

from .._types import Bools
from ..engines.threads import Engine
from ..image.cube import Cube
from ..io.spool import spooled
from ..screening.survey import survey
from .scene import KEEP_BYTES, PreparedScene


def prepare(
    cube: Cube, background: Bools | None, engine: Engine, keep_constant: bool = False
) -> PreparedScene:
    """Survey a cube, and leave its labels behind."""
    cube = replace(cube, labels=None)
    engine.require(cube.files if not cube.loaded else ())
    if cube.stored_bytes <= KEEP_BYTES and not engine.remote:
        cube = cube.in_memory()
    elif cube.chunked_by_band and not engine.remote:
        cube = spooled(cube, engine)
    cube = survey(cube, engine, keep_constant)
    return PreparedScene(
        cube, cube.usable if background is None else cube.usable & background, engine
    )
