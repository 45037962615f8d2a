"""Back ends that other people wrote. Each has a ``run(program, settings)``."""
