"""Column-pivoted QR, and the least-squares coefficients of the ID and CUR."""
