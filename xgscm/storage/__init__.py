"""Saved fits: one file, or a folder that lets a run resume."""
