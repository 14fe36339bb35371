"""Everything that the package imports is declared, with bounds."""

import ast
import re
import sys
import tomllib

from evaluation.common import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = [lines for extra, lines in PROJECT["optional-dependencies"].items() if extra != "dev"]
DECLARED = {
    re.match(r"[\w.-]+", line)[0].lower(): line
    for lines in (PROJECT["dependencies"], *EXTRAS)
    for line in lines
}
PROVIDERS = {
    "PIL": "pillow",
    "skimage": "scikit-image",
    "sklearn": "scikit-learn",
    "distributed": "dask",
}


def imported():
    for file in (ROOT / "hsad").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_every_import_is_declared_and_bounded():
    modules = set(imported())
    libraries = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
    assert {PROVIDERS.get(library, library) for library in libraries} - DECLARED.keys() <= {"hsad"}
    assert [line for line in DECLARED.values() if ">=" not in line] == []
    assert "<" in DECLARED["numba"] or not any(name.startswith("numba.core") for name in modules)
