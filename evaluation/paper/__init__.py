"""The SCOPE paper's experiments."""
