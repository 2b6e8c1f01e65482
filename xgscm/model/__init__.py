"""The models that users hold; fitting and cross-validation on Dask; storage."""
