"""Plane geometry on bare arrays and shapely polygons: rays, crossings, areas and counts."""
