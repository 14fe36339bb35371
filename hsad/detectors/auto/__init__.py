"""The default detector. Whole cubes and the line scanner share its parts."""
