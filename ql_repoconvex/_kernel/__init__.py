"""The fair rate, on numbers or arrays. It knows no cash amounts."""
