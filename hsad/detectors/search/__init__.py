"""Searching a scene for known spectra: the targets, their scale, and the measures of a match."""
