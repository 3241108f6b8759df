"""The paper's chain, one step to a block."""
