"""Stage 4: looking in the carried columns for terms that no header named."""
