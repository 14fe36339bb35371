"""The frame of an HTML report: one file, with its pictures, styles and script inside."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template

from .._version import __version__


def page(title: str, subtitle: str, body: str, style: str, scripts: Iterable[str]) -> str:
    """``body`` is HTML. The style and the scripts are named without their suffixes."""
    return asset("page.html").substitute(
        title=escape(title),
        subtitle=escape(subtitle),
        body=body,
        style=asset("page.css").template + asset(f"{style}.css").template,
        script="\n".join(asset(f"{name}.js").template for name in scripts),
        version=__version__,
    )


def asset(name: str) -> Template:
    return Template(
        files(__package__).joinpath("assets", *name.split("/")).read_text(encoding="utf-8")
    )


def list_items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)
