"""The classes that users hold: `GSCM`, `Fit` and `Fits`. They forward."""
