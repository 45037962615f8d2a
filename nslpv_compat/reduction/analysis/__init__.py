"""Questions about a result: its true error, its closed loop, and whether another agrees."""
