"""Users' tables and files, and the prices of a whole book."""
