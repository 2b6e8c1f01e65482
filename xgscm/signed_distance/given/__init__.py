"""The model once part of a new outline has been seen: points of its edge, or cells of a field."""
