"""Labelled benchmark scenes by name, and a simulated one."""

from .catalogue import fetch, load, names
from .simulation import simulate

__all__ = ["fetch", "load", "names", "simulate"]
