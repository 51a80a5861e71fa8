"""Stage 1: from a file or a table to a `Sheet` of raw cells."""
