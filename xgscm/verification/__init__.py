"""How good a prediction is: coverage along test lines, and scores by area."""
