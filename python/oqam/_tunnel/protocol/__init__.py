"""The tunnel's protocol, which docs/tunnel-protocol.md specifies.

Nothing here does I/O or reads a clock: the caller hands in packets, frames and the time.
"""
