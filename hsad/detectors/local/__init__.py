"""Detectors that compare each pixel with the ring around it."""
