"""MATLAB's values: what they hold, and how they are indexed, joined, combined and shown."""
