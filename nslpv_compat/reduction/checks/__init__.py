"""Re-checking a finished result from its matrices alone."""
