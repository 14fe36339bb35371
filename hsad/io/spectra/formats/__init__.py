"""A reader to a format. Each has a NAME, `matches` to know its files by, and `read`."""
