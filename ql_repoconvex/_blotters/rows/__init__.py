"""Stage 3: which rows are trades, and the caller's changes to their cells."""
