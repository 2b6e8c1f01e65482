"""The star-shaped model: all that knows of centers and rays. `shape.py` is the way in."""
