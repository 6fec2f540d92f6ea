"""Singular triplets."""
