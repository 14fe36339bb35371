"""hsad datasets."""

from collections.abc import Sequence
from dataclasses import asdict

import click

from ..datasets import catalogue
from ..errors import HsadError, OptionError
from ..image.cube import describe_shape
from . import console
from .options import JSON
from .parsing import command


@command(JSON, name="list")
def list_scenes(as_json: bool | None) -> None:
    """Show the catalogue, with each scene's credit and terms."""
    scenes = [catalogue.entry(name) for name in catalogue.names()]
    paths = {scene.name: scene.on_disk() for scene in scenes}
    if as_json:
        console.print_json(
            [asdict(s) | {"path": paths[s.name] and str(paths[s.name])} for s in scenes]
        )
        return
    rows = [["Name", "Sensor", "Shape", "Status", "Note"]]
    credits: dict[str, list[str]] = {}
    for scene in scenes:
        status = "on disk" if paths[scene.name] else "to fetch" if scene.url else "missing"
        rows.append(
            [scene.name, scene.sensor, describe_shape(scene.shape or ()), status, scene.note]
        )
        credits.setdefault(f"{scene.credit}\n  Terms: {scene.terms}", []).append(scene.name)
    console.print_table(rows, left=5)
    for credit, names in credits.items():
        print(f"\n{', '.join(names)}\n  {credit}")
    print(f"\nYour own copies go in $HSAD_DATA, or in {catalogue.cache_folder()}, as NAME.mat.")


@command(
    click.Argument(["names"], nargs=-1, metavar="NAME..."),
    click.Option(["--all", "everything"], is_flag=True, help="Every scene that has a download."),
)
def fetch(names: Sequence[str], everything: bool) -> None:
    """Download scenes, check their SHA-256, and print their paths."""
    if everything:
        names = [name for name in catalogue.names() if catalogue.entry(name).url]
    if not names:
        raise OptionError(
            "Name the scenes to fetch, or give --all. `hsad datasets list` shows them."
        )
    failed = False
    for name in names:
        try:
            print(catalogue.fetch(name), flush=True)
        except HsadError as error:
            console.warn(f"Error: {error}")
            failed = True
    raise SystemExit(int(failed))


datasets = click.Group("datasets", commands=[list_scenes, fetch])
