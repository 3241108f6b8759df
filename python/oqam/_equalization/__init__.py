"""From a received frame and its channel state to equalised cells."""
