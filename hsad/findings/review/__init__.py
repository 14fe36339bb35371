"""A review: its candidates, and the order in which it offers them."""
