"""SDPs as other solvers' data and files."""
