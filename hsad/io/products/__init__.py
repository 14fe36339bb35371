"""A module to a sensor's product, and the table that recognises them."""
