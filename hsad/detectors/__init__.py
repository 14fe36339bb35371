"""The detectors, and the decisions made from their scores."""
