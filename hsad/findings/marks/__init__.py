"""Marks: their files, and what they teach about other objects. No detector sees them."""
