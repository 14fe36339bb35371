"""Inspection: a model of clean references, and scores for whatever they did not show."""
