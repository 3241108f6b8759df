"""From a received frame to its channel state."""
