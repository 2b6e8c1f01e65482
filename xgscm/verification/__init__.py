"""How good a prediction is: folds, coverage along test lines, and scores by area."""
