"""Live QuantLib curves that wrap a bond curve."""
