"""Spectral libraries: reading them, and bringing their spectra onto a cube's bands."""
