"""The promises of each release: its program still runs, and what it stored still opens.

Everything else in this folder was written against those releases, and is never edited.
"""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("program", ["check.py", "0.2.0/check.py"], ids=["0.1.0", "0.2.0"])
def test_the_released_program_passes(program):
    command = [sys.executable, Path(__file__).parent / program]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.endswith("broken: none\n")
