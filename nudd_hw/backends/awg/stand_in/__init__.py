"""Stand-in instruments. They share no encoding or packing code with the drivers, so that they can catch them out."""
