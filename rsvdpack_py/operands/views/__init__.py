"""Matrices that are computed from another one, without being formed."""
