"""Text formats that list the entries of a sparse matrix."""
