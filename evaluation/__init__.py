"""Studies and benchmarks. Run one from the root, as in python -m evaluation.studies.auto."""
