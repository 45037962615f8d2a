"""Variables, expressions and constraints."""
