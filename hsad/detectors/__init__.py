"""A module or a folder to a detector. `base.py` says what one is, and `registry.py` lists them."""
