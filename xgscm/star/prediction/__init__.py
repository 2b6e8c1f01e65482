"""From a distribution of distances along rays to draws, bands and areas."""
