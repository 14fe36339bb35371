"""From a file to a scene: the request, the opening, and the first reading of the pixels."""
