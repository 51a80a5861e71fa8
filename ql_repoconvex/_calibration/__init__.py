"""From repo quotes to a curve or to model parameters."""
