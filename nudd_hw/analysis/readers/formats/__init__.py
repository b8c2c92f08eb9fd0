"""One module for each format of data file. `known.py` lists them."""
