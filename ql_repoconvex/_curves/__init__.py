"""The public curves, each under its own name, and what they share."""
