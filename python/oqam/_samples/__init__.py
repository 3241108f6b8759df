"""Where samples come from and go to: recordings and pipes."""
