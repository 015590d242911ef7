"""Reading files: `farm.read` picks the module of a format, and the others help those."""
