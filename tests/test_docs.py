"""The examples in the docs and docstrings run and print what is shown, and links lead somewhere."""

import doctest
import importlib
import json
import re
import shlex
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import hsad
from oracles import ROOT, write_envi

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
DEMO_SCENE = "hsad-demo/simulated.mat"


def blocks(page):
    """Each example's language and code, and the output that the page shows right under it."""
    example = r"^```(sh|toml|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return re.findall(example, page.read_text("utf-8"), re.M | re.S)


def squeezed(text):
    return " ".join(text.split())


@cache
def simulated():
    return hsad.datasets.simulate()


def write_demo_scene():
    """As `hsad demo` does, without the time that its report takes."""
    cube = simulated()
    Path(DEMO_SCENE).parent.mkdir()
    arrays = {"data": cube.stored(), "map": cube.labels, "wavelengths": cube.wavelengths}
    savemat(DEMO_SCENE, arrays)


@pytest.fixture
def files(here):
    """The files that the examples name."""
    cube = simulated().crop(slice(0, 70), slice(0, 60))
    savemat("scene.mat", {"data": cube.stored(), "map": cube.labels})
    extra = f"wavelength = {{{', '.join(map(str, cube.wavelengths))}}}\n"
    extra += "map info = {UTM, 1, 1, 480000, 3618000, 3, 3, 11, North, WGS-84}"
    write_envi("line.img", cube.stored(), "bil", extra=extra)
    corners = [[480_010, 3_617_990], [480_170, 3_617_980], [480_090, 3_617_800]]
    field = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
    crs = {"type": "name", "properties": {"name": "EPSG:32611"}}
    Path("fields.geojson").write_text(json.dumps(field | {"crs": crs}))
    Path("maps/scene").mkdir(parents=True)
    np.save("maps/scene/rival.npy", cube.read()[..., 0])


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples_run(page, files, cli):
    if any(DEMO_SCENE in code for _, code, _ in blocks(page)):
        write_demo_scene()
    namespace = {}
    for language, code, shown in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "toml":
            Path(code.split()[1]).write_text(code)
        else:
            for program, *words in (shlex.split(line, comments=True) for line in code.splitlines()):
                assert program == "hsad" and (printed := cli("", *words).out)
            for line in shown.splitlines():
                assert squeezed(line.removesuffix("...")) in squeezed(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "name",
    ["workflows.detect", "scanning.scanner", "covariance.matrix", "covariance.classes"],
)
def test_docstring_examples(name):
    result = doctest.testmod(importlib.import_module(f"hsad.{name}"))
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", ["hsad", "hsad.covariance", "hsad.datasets", "hsad.errors"])
def test_public_names_exist(name):
    module = importlib.import_module(name)
    assert all(getattr(module, public) for public in module.__all__)


def test_the_api_reference_lists_every_public_name():
    listed = re.findall(r":: (?:hsad\.)?(\w+)", (ROOT / "docs/site/api.rst").read_text("utf-8"))
    assert set(hsad.__all__) - set(listed) == {"HsadError", "__version__"}  # the first is in errors
