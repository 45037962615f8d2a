"""Yes, no or undecided: stability, stabilisability, detectability and well-posedness."""
