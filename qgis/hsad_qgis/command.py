"""Running `hsad` in a child process, since QGIS's Python has its own NumPy and GDAL."""

import glob
import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException

SETTING, SETTING_TITLE = "HSAD_COMMAND", "Path of the hsad command"

_HOW_TO_INSTALL = (
    "Install hsad outside QGIS, with Python 3.11 or later: in hsad's folder, run `pipx install .` "
    "or `pip install .`. Then give the path of the hsad command under Settings > Options > "
    f"Processing > Providers > hsad > {SETTING_TITLE}."
)
# These would make hsad load QGIS's own Python and data in place of its own.
_OF_QGIS = ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")
_PROGRESS = re.compile(r"Progress: (\d+)/(\d+) (.*)")
_POLL_SECONDS, _SECONDS_TO_STOP = 0.1, 5


def find_hsad():
    """The command that the settings name, or else the one on the PATH or where pipx puts it."""
    given = ProcessingConfig.getSetting(SETTING)
    places = os.pathsep.join([os.environ.get("PATH", ""), str(Path.home() / ".local" / "bin")])
    found = shutil.which(given or "hsad", path=places)
    if not found:
        where = f"at {given}" if given else "on the PATH"
        raise QgsProcessingException(f"hsad was not found {where}. {_HOW_TO_INSTALL}")
    return found


def run_hsad(words, outputs, folder, feedback):
    """Run a command with --json, and give its value, or None if it was cancelled.

    ``folder`` takes all temporary files, hsad's too, so that deleting it leaves nothing behind.
    """
    environment = {name: value for name, value in os.environ.items() if name not in _OF_QGIS}
    environment.update(HSAD_PROGRESS="lines", PYTHONIOENCODING="utf-8", TMPDIR=str(folder))
    feedback.pushCommandInfo(subprocess.list2cmdline(words))
    # Files, unlike pipes, can be read without waiting on every system.
    reply, log = folder / "reply.json", folder / "log.txt"
    with open(reply, "wb") as out, open(log, "wb") as err, open(log, "rb") as unread:
        try:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            message = f"{words[0]} does not start ({error}). {_HOW_TO_INSTALL}"
            raise QgsProcessingException(message) from error
        try:
            said = _follow(process, unread, feedback)
        finally:
            _stop(process, outputs)
    if feedback.isCanceled():
        return None
    if process.returncode:
        raise QgsProcessingException("\n".join(said) or f"hsad ended with {process.returncode}.")
    for line in said:
        feedback.pushWarning(line)
    try:
        return json.loads(reply.read_bytes())
    except ValueError:
        raise QgsProcessingException(f"{words[0]} is not hsad. {_HOW_TO_INSTALL}") from None


def _follow(process, log, feedback):
    """Show progress and notes until the command ends, and give whatever else it said."""
    said, rest, stage, running = [], b"", None, True
    while running and not feedback.isCanceled():
        time.sleep(_POLL_SECONDS)
        running = process.poll() is None
        *lines, rest = (rest + log.read() + (b"" if running else b"\n")).split(b"\n")
        for line in (line.decode(errors="replace").rstrip() for line in lines):
            progress = _PROGRESS.fullmatch(line)
            if progress:
                if progress[3] != stage:
                    stage = progress[3]
                    feedback.setProgressText(stage)
                feedback.setProgress(100 * int(progress[1]) / max(int(progress[2]), 1))
            elif line.startswith("Note: "):
                feedback.pushInfo(line)
            elif line:
                said.append(line)
    return said


def _stop(process, outputs):
    """hsad tidies up when asked to stop. Windows cannot ask, so its unfinished files go here."""
    if process.poll() is not None:
        return
    process.terminate()
    try:
        process.wait(_SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    for output in map(Path, outputs):
        for part in output.parent.glob(f".{glob.escape(output.stem[:90])}*.hsad-part"):
            part.unlink()
