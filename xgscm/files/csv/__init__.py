"""Outlines from delimited text."""
