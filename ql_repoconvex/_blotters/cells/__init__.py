"""Stage 6: reading one cell, as people type it."""
