"""The built-in interior-point method."""
