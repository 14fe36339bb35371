"""Fetching scenes, from a mirror on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

import hsad
from hsad.datasets import catalogue


@pytest.fixture
def mirror(scene, here, monkeypatch):
    """A loopback server whose hydice.mat is our small scene, with the catalogue told so."""
    served = here / "served"
    served.mkdir()
    content = Path(scene).read_bytes()
    (served / "hydice.mat").write_bytes(content)
    (served / "pavia.mat").write_bytes(content)
    entry = catalogue._catalogue()["scenes"]["hydice"]
    monkeypatch.setitem(entry, "sha256", hashlib.sha256(content).hexdigest())
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("HSAD_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("HSAD_CACHE", str(here / "cache"))
        monkeypatch.delenv("HSAD_DATA", raising=False)
        yield served
        server.shutdown()


@pytest.mark.platform
def test_fetch_caches_and_repairs(mirror, cli, here):
    cached = Path(cli("datasets fetch hydice").out.strip())
    cached.write_text("rotten")
    assert hsad.datasets.load("HYDICE").shape == (26, 34, 9)
    (mirror / "hydice.mat").unlink()
    assert cli("detect hydice --detector rx --json").json["auc"] == 1
    listed = {scene["name"]: scene for scene in cli("datasets list --json").json}
    assert listed["hydice"]["path"] == str(cached) and listed["pavia"]["path"] is None
    assert all(scene["credit"] and scene["terms"] for scene in listed.values())
    assert "Terms:" in cli("datasets list").out


def test_bad_downloads_are_not_kept(mirror, cli, here):
    assert "wrong SHA-256" in cli("datasets fetch pavia", status=1).err
    assert "Cannot download" in cli("datasets fetch san-diego", status=1).err
    assert "It has: abu-airport-1" in cli("datasets fetch atlantis", status=1).err
    assert not list((here / "cache").iterdir())


def test_own_copies_come_first(mirror, cli, monkeypatch):
    assert "spectir.mat" in cli("detect spectir", status=1).err
    monkeypatch.setenv("HSAD_DATA", str(mirror))
    assert hsad.datasets.fetch("hydice") == mirror / "hydice.mat"
    assert "SHA-256 differs" in cli("detect pavia", status=1).err
    (mirror / "pavia.mat").rename(mirror / "spectir.mat")
    assert cli("evaluate spectir --json").json["missing"] == []
