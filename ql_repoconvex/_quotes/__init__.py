"""`RepoQuote`, and sets of quotes."""
