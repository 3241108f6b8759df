"""A TUN interface of Linux. It lasts as long as its descriptor, so even a kill removes it."""

import contextlib
import errno
import fcntl
import ipaddress
import os
import re
import socket
import struct
import sys
from collections.abc import Iterator, Sequence

from .. import _checks
from .protocol.addresses import Route
from .protocol.wire import MOST_ADDRESSES, Address

# From linux/if_tun.h, linux/sockios.h and linux/if.h.
_CREATE = 0x400454CA
_IS_TUN, _NO_PACKET_INFO, _MUST_BE_NEW = 0x0001, 0x1000, 0x8000
_GET_FLAGS, _SET_FLAGS = 0x8913, 0x8914
_SET_ADDRESS, _SET_NETMASK, _SET_MTU = 0x8916, 0x891C, 0x8922
_IS_UP = 0x1
_REQUEST = struct.Struct("16s24s")
_MAX_DATAGRAM = 65_535
_DROP_COLUMNS = (3, 11)
_LEAST_MTU = {4: 68, 6: 1280}


def addresses_from(name: str, texts: Sequence[str]) -> list[Address]:
    if len(texts) > MOST_ADDRESSES:
        raise ValueError(f"{name} takes {MOST_ADDRESSES} addresses at most")
    return list(dict.fromkeys(_address_from(name, text) for text in texts))


def _address_from(name: str, text: str) -> Address:
    try:
        address = ipaddress.ip_interface(text)
    except ValueError:
        address = None
    if address is None or "/" not in text or not _is_of_host(address):
        raise _checks.refuse(name, text, "a host's address and prefix, such as 10.77.0.1/24")
    return address


def _is_of_host(address: Address) -> bool:
    network = address.network
    has_broadcast = address.version == 4 and network.num_addresses > 2
    is_broadcast = has_broadcast and address.ip == network.broadcast_address
    return not (is_broadcast or address.is_multicast or address.ip.is_unspecified)


class TunDevice:
    def __init__(self, descriptor: int, name: str) -> None:
        self.name, self._descriptor = name, descriptor

    def dropped(self) -> int:
        """The datagrams so far that came faster than they were read, or that the kernel refused."""
        # /sys would show the namespace in which it was mounted, and not ours.
        with open("/proc/self/net/dev") as table:
            rows = {
                name.strip(): row.split()
                for name, _, row in (line.partition(":") for line in table)
            }
        return (
            sum(int(rows[self.name][column]) for column in _DROP_COLUMNS)
            if self.name in rows
            else 0
        )

    def routes(self) -> list[Route]:
        """The main table's, through this interface."""
        found: list[Route] = []
        for name, address, gateway, *rest in _rows("route")[1:]:
            if name == self.name:
                network, mask, hop = (
                    struct.pack("I", int(e, 16)) for e in (address, rest[4], gateway)
                )
                found.append((ipaddress.IPv4Network((network, socket.inet_ntoa(mask))), hop))
        for address, prefix, _, _, gateway, *_, name in _rows("ipv6_route"):
            if name == self.name:
                network6 = ipaddress.IPv6Network((int(address, 16), int(prefix, 16)), strict=False)
                found.append((network6, bytes.fromhex(gateway)))
        return sorted(found, key=lambda route: -route[0].prefixlen)

    def read(self, most: int) -> Iterator[bytes]:
        """The datagrams that wait."""
        try:
            for _ in range(most):
                yield os.read(self._descriptor, _MAX_DATAGRAM)
        except BlockingIOError:
            return
        except OSError as error:
            raise OSError(error.errno, f"the interface {self.name} has been removed") from None

    def write(self, datagram: bytes) -> None:
        # The kernel refuses what is not IP, and everything while the interface is down.
        with contextlib.suppress(OSError):
            os.write(self._descriptor, datagram)


def _rows(table: str) -> list[list[str]]:
    """A system without IPv6 has no table for it."""
    with contextlib.suppress(FileNotFoundError), open(f"/proc/self/net/{table}") as file:
        return [line.split() for line in file]
    return []


@contextlib.contextmanager
def create_tun(name: str, addresses: Sequence[Address], mtu: int) -> Iterator[TunDevice]:
    """%d in the name becomes the first free number."""
    _check_settings(name, addresses, mtu)
    with contextlib.ExitStack() as stack:
        try:
            descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
            stack.callback(os.close, descriptor)
            flags = struct.pack("H", _IS_TUN | _NO_PACKET_INFO | _MUST_BE_NEW)
            answer = fcntl.ioctl(descriptor, _CREATE, _REQUEST.pack(name.encode(), flags))
            name = answer.split(b"\0")[0].decode()
            _configure(name, addresses, mtu)
        except OSError as error:
            raise _explained(error, name) from None
        yield TunDevice(descriptor, name)


def _check_settings(name: str, addresses: Sequence[Address], mtu: int) -> None:
    if sys.platform != "linux":
        raise ValueError("the tunnel makes a TUN interface of Linux, and this is another system")
    if not re.fullmatch(r"[\w.-]+(%d)?", name, re.ASCII) or len(name) > 15:
        raise _checks.refuse("--interface", name, "up to 15 letters, digits, dots and dashes")
    if sum(address.version == 4 for address in addresses) > 1:
        raise ValueError("--ip takes one IPv4 address; add others with `ip address add`")
    least_mtu = max(_LEAST_MTU[address.version] for address in addresses)
    _checks.integer("--mtu", mtu, least_mtu, _MAX_DATAGRAM)


def _configure(name: str, addresses: Sequence[Address], mtu: int) -> None:
    _control(name, _SET_MTU, struct.pack("i", mtu))
    (flags,) = struct.unpack_from("H", _control(name, _GET_FLAGS, b""))
    _control(name, _SET_FLAGS, struct.pack("H", flags | _IS_UP))
    for address in addresses:
        if address.version == 4:
            _control(name, _SET_ADDRESS, struct.pack("HH4s", socket.AF_INET, 0, address.packed))
            _control(
                name, _SET_NETMASK, struct.pack("HH4s", socket.AF_INET, 0, address.netmask.packed)
            )
        else:
            index = socket.if_nametoindex(name)
            request = struct.pack("16sIi", address.packed, address.network.prefixlen, index)
            with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as control:
                fcntl.ioctl(control, _SET_ADDRESS, request)


def _control(name: str, setting: int, value: bytes) -> bytes:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        return _REQUEST.unpack(fcntl.ioctl(control, setting, _REQUEST.pack(name.encode(), value)))[
            1
        ]


def _explained(error: OSError, name: str) -> OSError:
    if isinstance(error, PermissionError):
        cause = "making a network interface needs root, or the capability CAP_NET_ADMIN"
    elif error.errno in (errno.ENOENT, errno.ENODEV):
        cause = (
            "this system offers no /dev/net/tun; load the module tun, or pass it to the container"
        )
    elif error.errno == errno.EBUSY:
        cause = f"an interface {name} exists already; choose another with --interface"
    else:
        cause = f"cannot set up the interface {name}: {error.strerror}"
    return OSError(error.errno, cause)
