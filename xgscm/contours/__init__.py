"""From a field or a vector layer to one valid outline for each sample."""
