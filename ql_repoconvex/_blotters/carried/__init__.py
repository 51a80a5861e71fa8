"""Stage 4: what the columns that are no terms may say after all."""
