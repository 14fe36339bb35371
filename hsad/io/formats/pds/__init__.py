"""Planetary images and qubes with PDS labels."""
