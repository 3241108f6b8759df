"""The packet link's blocks, and those that carry files and IP over it."""
