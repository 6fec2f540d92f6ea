"""Binary files of arrays: those of the original RSVDPACK, of NumPy and of HDF5."""
