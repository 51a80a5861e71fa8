"""Stage 6: one cell, as people type it."""
