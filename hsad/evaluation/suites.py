"""What an evaluation covers: scenes and suite files, detectors and line-up files."""

import os
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from .._options import options_of
from ..datasets import catalogue
from ..detectors.adapter import Adapter
from ..detectors.base import Detector
from ..detectors.registry import OPTIONS, choose_detector, detector_names, plugin_named
from ..errors import InputError, OptionError, PluginError
from ..image.cube import Cube
from ..image.ranges import parse_crop, parse_pair
from ..io.base.guard import check_file, reading
from ..io.base.text import decode
from ..io.folders import cubes_in
from ..io.manifest import Manifest
from ..io.sources import files_behind
from ..notes import writing_for
from ..plugin.running import name_of
from ..scene.request import SceneRequest

VERSION = 1
PAPER_ESTIMATORS = (
    "sample",
    "lw-linear",
    "lw-nonlinear",
    "w-drcoe",
    "wise",
    "kl-scope",
    "w-scope",
    "ss-scope",
)

_Keys = dict[str, tuple[type, ...]]
_TEXT, _NUMBER, _ANY = (str,), (int, float), (object,)
_SUITE_KEYS = {"version": (int,), "description": _TEXT, "crop_objects": _NUMBER, "scene": (list,)}
_SCENE_KEYS: _Keys = dict.fromkeys(("name", "path"), _TEXT) | {
    name: declared.option.stored_as for name, declared in options_of(SceneRequest).items()
}
_LINEUP_KEYS = {"version": (int,), "description": _TEXT, "detector": (list,)}
_ENTRANT_KEYS: _Keys = {"detector": _TEXT, "scores": _TEXT, "scenes": (dict,)}
_PYTHON_ENTRANT_KEYS: _Keys = _ENTRANT_KEYS | {"detector": _ANY, "scores": _ANY}
_KINDS = {
    str: "text in quotes",
    int: "a number",
    list: "a list",
    bool: "true or false",
    dict: "a table",
}


@dataclass(frozen=True)
class SceneSpec:
    name: str
    source: Any
    """A path, a catalogue name, a Cube or an array."""
    request: SceneRequest = field(default_factory=SceneRequest)
    crop_objects: float | None = None

    def manifest(self, entrants: Iterable["Entrant"]) -> Manifest:
        stored = (files_behind(entrant.stored_map(self.name)) for entrant in entrants)
        maps = Manifest.of("scores", chain.from_iterable(stored))
        return self.request.manifest(self.source) + maps


@dataclass(frozen=True)
class Entrant:
    """A column of the table: a detector, a pattern of score files, or a plug-in that is broken."""

    name: str
    method: Detector | str | PluginError
    tuned: Mapping[str, Detector] = field(default_factory=dict)
    """The detector as it is set for single scenes, by their names."""

    def method_for(self, scene: str) -> Detector | str | PluginError:
        return self.tuned.get(scene, self.method)

    def stored_map(self, scene: str) -> str | None:
        """The file of its scores for a scene, if they were computed elsewhere."""
        return self.method.replace("{scene}", scene) if isinstance(self.method, str) else None

    def describe(self) -> Mapping[str, object]:
        if isinstance(self.method, str):
            return {"detector": self.name, "scores": self.method}
        if isinstance(self.method, PluginError):
            return {"detector": self.name}
        scenes = {scene: method.settings() for scene, method in self.tuned.items()}
        return {**self.method.settings(), **({"scenes": scenes} if scenes else {})}


def gather_scenes(sources: Any, crop_objects: float | None) -> list[SceneSpec]:
    """Scenes from paths, folders, catalogue names and suite files, or from a mapping by name."""
    if crop_objects is not None:
        _check_ratio(crop_objects)
    if isinstance(sources, Mapping):
        scenes = [_named_scene(str(name), source) for name, source in sources.items()]
    else:
        listed = [sources] if isinstance(sources, str | os.PathLike | Cube) else sources
        scenes = [scene for source in listed for scene in _expand(source)]
    if not scenes:
        raise InputError("There is no scene to evaluate. Name files, a folder or a suite file.")
    if crop_objects is not None:
        scenes = [replace(scene, crop_objects=crop_objects) for scene in scenes]
    seen: Counter[str] = Counter()
    for k, scene in enumerate(scenes):
        seen[scene.name] += 1
        if seen[scene.name] > 1:
            scenes[k] = replace(scene, name=f"{scene.name} ({seen[scene.name]})")
    return scenes


def gather_entrants(detectors: Any, estimators: Iterable[str] | str | None) -> list[Entrant]:
    """Global RX with each estimator, then the detectors; with neither, the paper's eight."""
    if detectors is None and not estimators:
        estimators = PAPER_ESTIMATORS
    listed = [estimators] if isinstance(estimators, str) else estimators or ()
    chosen = [choose_detector(estimator=name) for names in listed for name in names.split(",")]
    by_name = {detector.settings()["estimator"]: detector for detector in chosen}
    entrants = [Entrant(name, detector) for name, detector in by_name.items()]
    for group in detectors if isinstance(detectors, list | tuple) else [detectors]:
        if isinstance(group, Mapping):
            entrants += [_entrant(str(name), method) for name, method in group.items()]
        elif isinstance(group, str | os.PathLike):
            entrants += _entrants_named(group)
        elif group is not None:
            entrants.append(_entrant(getattr(group, "__name__", name_of(group)), group))
    if not entrants:
        raise OptionError("There is no detector to evaluate. Name an estimator or a line-up.")
    for name, count in Counter(entrant.name for entrant in entrants).items():
        if count > 1:
            raise InputError(f"Two detectors are called {name!r}. Give each its own name.")
    return entrants


def read_suite(path: Path) -> list[SceneSpec]:
    """Paths in a suite are relative to the file."""
    scenes = []
    with reading(path):
        suite = _document(path, _SUITE_KEYS, "scene")
        if (ratio := suite.get("crop_objects")) is not None:
            _within("'crop_objects'", _check_ratio, ratio)
        for k, table in enumerate(suite["scene"], 1):
            where = f"[[scene]] {k}"
            _check_keys(table, _SCENE_KEYS, where)
            name, file = table.pop("name", None), table.pop("path", None)
            if file is None and not catalogue.knows(name or ""):
                raise InputError(
                    f"{where} needs a 'path', or a 'name' from the catalogue; got name = {name!r}. "
                    "`hsad datasets list` shows the names."
                )
            if "crop" in table:
                _within(f"{where}, 'crop'", parse_crop, table["crop"])
            if "shape" in table:
                _within(f"{where}, 'shape'", parse_pair, table["shape"], "It is [ROWS, COLUMNS]")
            source = name if file is None else _beside(path, file)
            request = SceneRequest(**table).with_paths(partial(_beside, path))
            scenes.append(SceneSpec(name or Path(file).stem, source, request, ratio))
    return scenes


def read_lineup(path: Path) -> list[Entrant]:
    entrants = []
    with reading(path):
        for k, table in enumerate(_document(path, _LINEUP_KEYS, "detector")["detector"], 1):
            where = f"[[detector]] {k}"
            known = {"name": _TEXT, "estimator": _TEXT} | _ENTRANT_KEYS
            if isinstance(table, dict):  # the other keys depend on the detector
                known = dict.fromkeys(table, _ANY) | known
            _check_keys(table, known, where)
            name = table.pop("name", None) or table.get("estimator") or table.get("detector")
            if not name:
                _check_keys(table, dict.fromkeys(("name", *_ENTRANT_KEYS, *OPTIONS), _ANY), where)
                raise InputError(f"{where} has no 'name'. Give it one.")
            if "scores" in table:
                table["scores"] = _beside(path, table["scores"])
            entrants.append(_within(where, _entrant, name, table, True))
    return entrants


def _named_scene(name: str, source: Any) -> SceneSpec:
    cube, labels = source if isinstance(source, tuple) else (source, None)
    return SceneSpec(name, cube, SceneRequest(truth=labels))


def _expand(source: Any) -> list[SceneSpec]:
    if isinstance(source, Cube):
        return [SceneSpec(Path(source.name or "scene").stem, source)]
    if not isinstance(source, str | os.PathLike):
        raise OptionError("Give arrays by name and with labels, as in {'name': (cube, labels)}.")
    path = Path(source)
    if path.suffix.lower() == ".toml":
        return read_suite(path)
    if path.is_dir():
        if not (found := cubes_in(path)):
            raise InputError(f"{path} holds no cube. Name a folder with cubes directly in it.")
        return [SceneSpec(cube.stem, cube, SceneRequest(truth=gt)) for cube, gt in found.items()]
    return [SceneSpec(path.stem, os.fspath(source))]


def _entrants_named(text: str | os.PathLike[str]) -> list[Entrant]:
    """Those of a line-up file, or detectors by name with commas between."""
    names = [name.strip().lower() for name in str(text).split(",")]
    path = Path(text)
    if set(names) <= set(detector_names()) or not (path.suffix or path.exists()):
        return [_entrant(name, {"detector": name}) for name in names]
    return read_lineup(path)


def _entrant(name: str, method: Any, typed: bool = False) -> Entrant:
    """``typed`` holds each value to the type that it must have in a TOML file."""
    if isinstance(method, str):
        method = {"detector": method}
    if not isinstance(method, Mapping):
        return Entrant(name, Adapter.of(method, name))
    options, detector = dict(method), method.get("detector")
    try:
        plugin = plugin_named(detector) if isinstance(detector, str) else None
    except PluginError as error:
        return Entrant(name, error)
    declared = plugin.options if plugin else OPTIONS
    keys = {key: one.option.stored_as if typed else _ANY for key, one in declared.items()}
    _check_keys(options, keys | (_ENTRANT_KEYS if typed else _PYTHON_ENTRANT_KEYS), repr(name))
    if "scores" in options:
        if len(options) > 1:
            raise OptionError("'scores' names maps computed elsewhere, and takes no other option.")
        return Entrant(name, os.fspath(options["scores"]))
    options.pop("detector", None)
    scenes, tuned = options.pop("scenes", {}), {}
    for scene, setting in scenes.items():
        _check_keys(setting, keys, f"The setting of {name!r} for the scene {scene!r}")
        tuned[scene] = choose_detector(detector, **options | setting)
    return Entrant(
        f"{name} (tuned)" if tuned else name, choose_detector(detector, **options), tuned
    )


def _beside(document: Path, name: str) -> str:
    return str(document.parent / os.path.expanduser(name))


def _check_ratio(ratio: float) -> None:
    if not 0 < ratio < float("inf"):
        raise OptionError(f"The ratio of pixels to bands in a crop is positive; got {ratio!r}.")


def _within(where: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """A bad option inside a file is bad input, and says where it stands."""
    try:
        with writing_for("toml"):
            return function(*arguments)
    except InputError as error:
        raise InputError(f"in {where}: {error}") from error


def _document(path: Path, keys: Mapping[str, tuple[type, ...]], entries: str) -> dict[str, Any]:
    check_file(path)
    try:
        document = tomllib.loads(
            decode(path.read_bytes(), guess=False).replace("\r\n", "\n").replace("\r", "\n")
        )
    except tomllib.TOMLDecodeError as error:
        escapes = re.search("escape|hex", str(error), re.I)
        advice = "Write paths with / in place of \\" if escapes else "Correct that line"
        raise InputError(f"It is not valid TOML: {error}. {advice}.") from error
    if "version" not in document:
        raise InputError(f"The key 'version' is missing. Begin the file with version = {VERSION}.")
    if document["version"] != VERSION:
        raise InputError(
            f"'version' is {document['version']!r}, and this hsad reads version {VERSION}. "
            "Correct it, or upgrade hsad."
        )
    _check_keys(document, keys, "The file")
    if not document.get(entries):
        raise InputError(f"There is no [[{entries}]] table. Add at least one.")
    return document


def _check_keys(table: Any, keys: Mapping[str, tuple[type, ...]], where: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table of keys; got {table!r}.")
    for key, value in table.items():
        if key not in keys:
            close = get_close_matches(key, keys, 1)
            hint = f"Did you mean '{close[0]}'?" if close else f"The keys are {', '.join(keys)}."
            raise InputError(f"{where} has an unknown key '{key}'. {hint}")
        if object not in keys[key] and type(value) not in keys[key]:
            kinds = " or ".join(_KINDS[kind] for kind in keys[key] if kind in _KINDS)
            raise InputError(f"{where}: '{key}' must be {kinds}; got {value!r}.")
