"""From constraints to cones and solvers, and back to values."""
