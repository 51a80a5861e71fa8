"""Value: what the contract pays against what is fair."""
