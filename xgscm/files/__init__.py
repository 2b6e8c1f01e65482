"""Reading users' files, and writing results for other programs."""
