"""From any shape's predictor to forecasts, maps and chances."""
