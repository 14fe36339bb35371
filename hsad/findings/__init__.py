"""What follows from scores: thresholds, objects, ROC, and the record of a run."""
