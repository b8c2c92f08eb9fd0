"""One driver for each family of instruments: the commands that load a playlist, and their read-back."""
