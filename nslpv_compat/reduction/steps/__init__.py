"""One function for each of the papers' steps, in the user's coordinates."""
