"""Images that are laid on a cube: labels, masks and stored score maps."""
