"""Whole tasks, from options to results and files, and the public result classes."""
