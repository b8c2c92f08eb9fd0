"""One module for each way in which programs use HDF5. `dialects.py` lists them."""
