"""The tunnel's protocol, which docs/tunnel-protocol.md specifies.

    turns.py        whose turn it is
    link.py         a reliable link to each neighbour, and its mode
    allocation.py   which subcarriers a station sends on
    station.py      joins the three, and picks each datagram's link by addresses.py

A message is what a station puts in one packet, and so in one frame. It has a section for each link
that it serves. The last may hold pieces of datagrams, which are the IP packets that it carries.

Nothing here does I/O or reads a clock: the caller hands in datagrams, messages and the time.
"""
