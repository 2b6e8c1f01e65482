"""From outlines to the star Dataset, and back."""
