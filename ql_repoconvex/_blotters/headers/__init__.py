"""Stage 2: where the header is, and what each column means."""
