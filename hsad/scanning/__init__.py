"""Detection on lines as they arrive."""
