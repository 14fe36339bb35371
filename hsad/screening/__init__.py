"""What is wrong with a cube as it is delivered: fill, bad bands and defects."""
