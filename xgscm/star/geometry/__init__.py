"""Rays from a center, and what outlines measure along them."""
