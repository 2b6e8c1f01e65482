"""Statistics on bare arrays of distances: correlations, priors, margins and samplers."""
