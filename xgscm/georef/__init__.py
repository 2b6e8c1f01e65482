"""Where things are on the globe: CRSs, grids, working planes and true areas."""
