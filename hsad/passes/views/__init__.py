"""The parts of `auto`, as functions of arrays. Whole cubes and the line scanner share them."""
