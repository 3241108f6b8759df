"""What GNU Radio Companion calls while a flowgraph is edited."""
