"""Folders with a file to a band: their order, their wavelengths and their alignment."""

from .series import band_count, join, series_among

__all__ = ["band_count", "join", "series_among"]
