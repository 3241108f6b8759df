"""Real signals in a band: sound, and what cables and power lines carry."""
