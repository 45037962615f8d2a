"""Plain values to results and back."""
