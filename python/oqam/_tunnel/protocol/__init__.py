"""The tunnel's protocol, which docs/tunnel-protocol.md specifies.

A message is what a station puts in one packet of the link, and so in one frame. It holds pieces of
datagrams, which are the IP packets that the tunnel carries.

Nothing here does I/O or reads a clock: the caller hands in datagrams, messages and the time.
"""
