"""The papers' inequalities: posing them, solving them, and proving that a solution holds."""
