"""A module to a detector. `base.py` says what one is, and `table.py` lists them."""
