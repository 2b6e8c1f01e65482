"""The model of ``shape="any"``: at every place, the samples' signed distances to their edges."""
