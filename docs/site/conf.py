"""Sphinx's settings for `make docs`. What only a site needs is here, so the pages stay plain."""

from collections.abc import Iterator

import click
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import hsad
from hsad.cli import _top

project, release = "hsad", hsad.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# Sources start at the repository's root, since Sphinx keeps a top-level "search" for itself.
include_patterns, exclude_patterns = ["docs/**"], [".*", "build"]
root_doc = "docs/index"

html_theme = "furo"
html_static_path, html_css_files = ["static"], ["site.css"]
html_title = f"hsad {release}"
html_show_copyright = html_show_sphinx = html_copy_source = False
html_show_search_summary = False  # excerpts need a server, and search itself does not
smartquotes = False  # they would turn the -- of an option into a dash
myst_heading_anchors = 3

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_custom_sections = [("Attributes", "params_style")]  # several may share a line
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

CONTENTS = {
    "Tasks": ["survey", "review", "search", "inspect", "scan", "qgis", "compare", "extend"],
    "Measurements": ["results", "performance"],
    "Commands and API": ["site/commands", "site/api"],
    "Reference": ["reference/*"],
    "Development": ["architecture"],
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page != root_doc:
        return
    source[0] += "\n```{toctree}\n:hidden:\nself\n```\n"
    for caption, pages in CONTENTS.items():
        lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
        source[0] += "\n".join(["", *lines, ""])


def commands_under(parent: click.Context) -> Iterator[click.Context]:
    for name in parent.command.list_commands(parent):
        context = click.Context(parent.command.get_command(parent, name), parent, name)
        if isinstance(context.command, click.Group):
            yield from commands_under(context)
        else:
            yield context


class Commands(SphinxDirective):
    """A section for each command, which holds its --help."""

    def run(self) -> list[nodes.Node]:
        root = click.Context(_top, info_name="hsad", terminal_width=84, **_top.context_settings)
        sections = []
        for context in commands_under(root):
            name, text = context.command_path, context.get_help()
            body = nodes.title(text=name), nodes.literal_block(text, text, language="text")
            sections.append(nodes.section("", *body, ids=[nodes.make_id(name)]))
        return sections


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.add_directive("hsad-commands", Commands)
