"""Maps in cells, in pieces and as outlines. Nothing here knows what they are maps of."""
