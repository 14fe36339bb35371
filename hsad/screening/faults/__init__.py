"""A module to each kind of fault, and the model of ordinary pixels that shows them up."""
