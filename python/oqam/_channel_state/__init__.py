"""What is known of the channel. Estimators give it, and equalisers take it."""
