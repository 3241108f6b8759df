"""The paper's uncoded frames, as the stage blocks and the simulator receive them."""
