"""From .m files to Python: parse, resolve names, and emit."""
