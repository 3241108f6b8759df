"""What lies between two modems: fading, the radios' faults, and other signals."""
