"""Users' tables, and what takes a whole book."""
