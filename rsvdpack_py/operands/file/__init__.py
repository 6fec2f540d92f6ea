"""Matrices that are read from a file, a panel at a time."""
