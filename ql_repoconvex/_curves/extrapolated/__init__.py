"""`ExtrapolatedRepoCurve`: its inputs, its formula, and the window over which it measures the spread."""
