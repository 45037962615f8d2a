"""The whole job in one call: pick a method, prepare once, and truncate as often as asked."""
