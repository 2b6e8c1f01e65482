"""Figures. Colors are from Okabe and Ito, and ColorBrewer, both safe for color-blind readers."""
