"""A user's curve, read by date."""
