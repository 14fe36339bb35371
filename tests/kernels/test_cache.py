"""A kernel works whatever has happened to its cache."""

import errno

import numba
import pytest

from hsad.kernels import compiled

pytestmark = pytest.mark.platform


def twice(number):
    return 2 * number


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def comes_from_the_cache():
    kernel = compiled(twice)
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


def with_a_hole(content):
    """Still a sound pickle, since only bytes of the machine code change."""
    start = content.index(b"__text" if b"__text" in content else b".text")
    return content[:start] + bytes(5) + content[start + 5 :]


def test_a_damaged_cache_is_made_again(cache):
    assert not comes_from_the_cache()
    for pattern, damage in [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:-20]),
        ("*.nbc", lambda content: bytes(len(content))),
        ("*.nbc", with_a_hole),
    ]:
        (file,) = cache.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]


def test_a_full_disk_only_costs_time(cache, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert not comes_from_the_cache()
