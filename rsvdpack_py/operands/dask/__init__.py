"""Dask arrays of dense or sparse chunks. These modules are imported only when one is passed."""
