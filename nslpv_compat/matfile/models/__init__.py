"""Plain values to models and back."""
