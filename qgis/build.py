"""Zip the plug-in, for QGIS's 'Install from ZIP': python qgis/build.py [FILE.zip]"""

import runpy
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLUGIN = ROOT / "qgis" / "hsad_qgis"


def build(target):
    target.parent.mkdir(parents=True, exist_ok=True)
    version = runpy.run_path(ROOT / "hsad" / "_version.py")["__version__"]
    metadata = (PLUGIN / "metadata.txt").read_text("utf-8") + f"version={version}\n"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{PLUGIN.name}/metadata.txt", metadata)
        for file in (*sorted(PLUGIN.glob("*.py")), ROOT / "LICENSE"):
            archive.write(file, f"{PLUGIN.name}/{file.name}")


if __name__ == "__main__":
    target = Path(sys.argv[1] if sys.argv[1:] else "dist/hsad-qgis.zip")
    build(target)
    print(f"Wrote {target}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")
