"""The way out: the folder of results, and each file in it."""
