"""IP over the link: the protocol, and what drives it."""
