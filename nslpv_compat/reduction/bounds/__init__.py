"""Which states a truncation keeps, and what the theorems say that it costs."""
