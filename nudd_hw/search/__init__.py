"""Finding the sequences that a noise model harms least, without emulating them."""
