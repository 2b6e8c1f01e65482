"""From a distribution of distances to draws, maps, bands, areas and chances."""
