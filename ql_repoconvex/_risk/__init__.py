"""Sensitivities to a curve's quotes and parameters."""
