"""Stage 5: from each term's column to what `price_book` takes."""
