"""hsad datasets."""

from typing import Annotated

import typer

from ..errors import HsadError, OptionError
from . import console
from . import options as shared

app = typer.Typer(rich_markup_mode=None, no_args_is_help=True, help="List and fetch public scenes.")


@app.command("list")
def list_scenes(as_json: shared.Json = False) -> None:
    """Show the catalogue, with each scene's credit and terms."""
    from dataclasses import asdict

    from ..datasets import catalogue
    from ..image.cube import describe_shape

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


@app.command()
def fetch(
    names: Annotated[list[str] | None, typer.Argument(metavar="NAME...")] = None,
    everything: Annotated[bool, shared.flag("--all", "Every scene that has a download.")] = False,
) -> None:
    """Download scenes, check their SHA-256, and print their paths."""
    from ..datasets import catalogue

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
    raise typer.Exit(int(failed))
