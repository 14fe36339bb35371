"""Streaming a scene: moments, pixel maps, windows, components and saved models."""
