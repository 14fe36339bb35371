"""Labelled benchmark scenes by name, and a simulated one."""

from .catalogue import fetch, load, names
from .simulation import simulate, simulate_belt

__all__ = ["fetch", "load", "names", "simulate", "simulate_belt"]
