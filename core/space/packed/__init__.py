"""In a packed space each site holds one cell, which only a neighbour can replace."""
