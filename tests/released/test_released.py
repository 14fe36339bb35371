"""Release 0.1.0's promises: its program still runs, and what it stored still opens.

Everything else in this folder was written against that release, and is never edited.
"""

import subprocess
import sys
from pathlib import Path


def test_the_released_program_passes():
    program = Path(__file__).with_name("check.py")
    done = subprocess.run([sys.executable, program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.endswith("broken: none\n")
