"""From a cube and settings to scores."""

from dataclasses import replace

from .._types import Bools
from ..detectors.settings import Settings
from ..detectors.table import DETECTORS
from ..engines.threads import Engine
from ..image.cube import Cube
from ..io.spool import spooled
from ..screening.survey import survey
from .components import reduced
from .scene import PreparedScene, ScoreMap

_KEEP_BYTES = 48 * 2**20  # a cube this small is read once instead of once a pass


def prepare(
    cube: Cube, background: Bools | None, engine: Engine, keep_constant: bool = False
) -> PreparedScene:
    """Survey a cube, and leave its labels behind."""
    cube = replace(cube, labels=None)
    engine.require(cube.files if not cube.loaded else ())
    if cube.stored_bytes <= _KEEP_BYTES and not engine.remote:
        cube = cube.in_memory()
    elif cube.chunked_by_band and not engine.remote:
        cube = spooled(cube, engine)
    cube = survey(cube, engine, keep_constant)
    return PreparedScene(
        cube, cube.usable if background is None else cube.usable & background, engine
    )


def score(scene: PreparedScene, settings: Settings) -> ScoreMap:
    """Run the detector that the settings name."""
    if not settings.components:
        return DETECTORS[settings.detector].load()(scene, settings)
    scene = reduced(scene, settings.components, settings.noise_whitened)
    if scene.cube.stored_bytes <= _KEEP_BYTES and not scene.engine.remote:
        scene = replace(scene, cube=scene.cube.in_memory())
    return replace(score(scene, replace(settings, components=None)), background=None)
