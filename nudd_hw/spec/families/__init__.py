"""The families of sequences. A new one is a subclass of Family, and one line in `table.py`."""
