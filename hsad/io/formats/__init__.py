"""A module to a file format."""
