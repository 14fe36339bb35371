"""Measures of a detector, and batches of scenes and detectors."""
