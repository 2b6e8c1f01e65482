"""Running on Dask: groups, folds and lazy maps."""
