"""Either every output is replaced, or none."""

import os

import pytest

from hsad.errors import OutputError
from hsad.io.writers.staging import Staging


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("held", ["a", "b", "d", None])
@pytest.mark.platform
def test_outputs_are_replaced_together(here, monkeypatch, links, held):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    def replace(source, target, real=os.replace):
        (refuse if target.name == held else real)(source, target)

    def write_all():
        with Staging() as staging:
            for name in "abcd":
                staging.write(here / name, "new")

    for name in "abd":
        (here / name).write_text("old")
    monkeypatch.setattr(os, "replace", replace)
    if not links:
        monkeypatch.setattr(os, "link", refuse)
    if held:
        with pytest.raises(OutputError, match=r"has it open.*as they were"):
            write_all()
    else:
        write_all()
    expected = dict.fromkeys("abd", "old") if held else dict.fromkeys("abcd", "new")
    assert {path.name: path.read_text() for path in here.iterdir()} == expected
