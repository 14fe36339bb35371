"""The lazy image: its views, its tiles, its place on the ground, and ranges within it."""
