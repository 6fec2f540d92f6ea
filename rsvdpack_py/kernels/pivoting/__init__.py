"""Choosing columns, and expressing a matrix in them."""
