"""Scoring an opened scene, by a detector or by a saved model."""

import time

from ..detectors.base import Method
from ..engines.threads import Engine
from ..errors import prefix_errors_with
from ..scene.opening import OpenedScene
from ..scene.prepare import prepare
from ..scene.prepared import PreparedScene
from .record import RunRecord


def score_scene(
    opened: OpenedScene, method: Method, engine: Engine, prepared: PreparedScene | None = None
) -> RunRecord:
    """``prepared`` spares the first reading, where several methods want the same from it."""
    started = time.perf_counter()
    manifest = opened.manifest + method.manifest
    with prefix_errors_with(opened.cube.name):
        method, bound = method.bind_to_scene(opened)
        scene = prepared or prepare(bound, engine, method.preparation)
        result = method.run(scene)
        cube, repairs = scene.collect_repairs()
    return RunRecord(
        opened=opened,
        cube=cube,
        fit_on=scene.fit_on,
        method=method,
        score_map=result,
        settings=method.final_settings(result),
        manifest=manifest,
        seconds=time.perf_counter() - started,
        repairs=repairs,
    )
