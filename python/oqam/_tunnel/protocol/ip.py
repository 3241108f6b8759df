"""The little that the tunnel has to know of IP."""

import zlib

_TCP_AND_UDP = (6, 17)
_IPV4_HEADER, _IPV6_HEADER = 20, 40
_IPV4_ECN, _IPV6_ECN = 0x03, 0x30
"""Of the header's second byte. 0 is a sender without ECN, and all ones is congestion."""


def flow_of(datagram: bytes) -> int:
    """A hash of protocol, addresses and ports. All that is not IP is one flow."""
    version = datagram[0] >> 4
    if version == 4 and len(datagram) >= _IPV4_HEADER:
        protocol, addresses, header_bytes = datagram[9], datagram[12:20], 4 * (datagram[0] & 0x0F)
        is_fragment = bool(int.from_bytes(datagram[6:8], "big") & 0x3FFF)
    elif version == 6 and len(datagram) >= _IPV6_HEADER:
        protocol, addresses, header_bytes = datagram[6], datagram[8:40], _IPV6_HEADER
        is_fragment = False
    else:
        return 0
    has_ports = protocol in _TCP_AND_UDP and not is_fragment
    ports = datagram[header_bytes : header_bytes + 4] if has_ports else b""
    return zlib.crc32(addresses + ports, protocol)


def ends_of(datagram: bytes) -> tuple[bytes, bytes] | None:
    """Its source and destination addresses, if it is IP."""
    version = datagram[0] >> 4
    if version == 4 and len(datagram) >= _IPV4_HEADER:
        return datagram[12:16], datagram[16:20]
    if version == 6 and len(datagram) >= _IPV6_HEADER:
        return datagram[8:24], datagram[24:40]
    return None


def marked_congested(datagram: bytes) -> bytes | None:
    """None if its sender would not understand the mark."""
    version, marked = datagram[0] >> 4, bytearray(datagram)
    if version == 6 and len(datagram) >= _IPV6_HEADER and datagram[1] & _IPV6_ECN:
        marked[1] |= _IPV6_ECN
    elif version == 4 and len(datagram) >= _IPV4_HEADER and datagram[1] & _IPV4_ECN:
        marked[1] |= _IPV4_ECN
        # The header's words add up to 0 modulo 2^16 - 1, so the checksum loses what they gain.
        checksum = (int.from_bytes(datagram[10:12], "big") - (marked[1] - datagram[1])) % 0xFFFF
        marked[10:12] = checksum.to_bytes(2, "big")
    else:
        return None
    return bytes(marked)
