"""The Hull-White basis model: formulas in years, with no dates or curves."""
