"""The Control System Toolbox: its models, functions and responses."""
