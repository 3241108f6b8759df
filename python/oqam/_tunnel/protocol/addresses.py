"""Which neighbours a datagram goes to."""

import ipaddress
import itertools
from collections.abc import Sequence

from .counts import Counts
from .ip import ends_of
from .neighbor import Neighbor
from .wire import Address

Route = tuple[ipaddress.IPv4Network | ipaddress.IPv6Network, bytes]
"""A network, and its gateway's address. That is all zeros if it has none."""
_MOST_LEARNT = 4096


class AddressBook:
    def __init__(self, own: Sequence[Address], counts: Counts) -> None:
        self.own, self._counts = tuple(own), counts
        self.routes: Sequence[Route] = ()
        """Longest prefix first. A TUN device does not tell a datagram's gateway."""
        subnets = [
            each.network for each in own if each.version == 4 and each.network.prefixlen < 31
        ]
        self._broadcasts = {b"\xff" * 4, *(each.broadcast_address.packed for each in subnets)}
        self._learnt: dict[bytes, int] = {}

    def is_of_our_network(self, neighbor: Neighbor) -> bool:
        """Those of other networks share only the turns and the band with us."""
        if neighbor.addresses is None:
            return False
        pairs = itertools.product(self.own, neighbor.addresses)
        return not (self.own and neighbor.addresses) or any(b in a.network for a, b in pairs)

    def learn(self, datagram: bytes, identity: int) -> None:
        if ends := ends_of(datagram):
            self._learnt.pop(ends[0], None)
            self._learnt[ends[0]] = identity
            if len(self._learnt) > _MOST_LEARNT:
                del self._learnt[next(iter(self._learnt))]

    def targets(self, datagram: bytes, neighbors: Sequence[Neighbor]) -> list[Neighbor]:
        """Of neighbours with the same address, the earlier gets it."""
        ends = ends_of(datagram)
        if not ends or self._is_for_all(ends[1]):
            return [each for each in neighbors if self.is_of_our_network(each)]
        source, destination = ends
        next_hop = self._next_hop(destination)
        if owner := self._owner(next_hop, neighbors):
            return [owner]
        # An answer will show who has it. Sent to all, it could come twice through two routers, and
        # a guess that a router made again would go round in circles.
        is_local = any(ipaddress.ip_address(next_hop) in each.network for each in self.own)
        ours = [
            n for n in neighbors if self.is_of_our_network(n) and not (is_local and n.addresses)
        ]
        if not ours or self._owner(source, neighbors):
            return []
        self._counts.guessed += len(ours) > 1
        return [ours[self._counts.guessed % len(ours)]]

    def _is_for_all(self, address: bytes) -> bool:
        is_multicast = address[0] >> 4 == 0xE if len(address) == 4 else address[0] == 0xFF
        return is_multicast or address in self._broadcasts

    def _next_hop(self, destination: bytes) -> bytes:
        address = ipaddress.ip_address(destination)
        gateway = next((gateway for network, gateway in self.routes if address in network), b"")
        return gateway if any(gateway) else destination

    def _owner(self, address: bytes, neighbors: Sequence[Neighbor]) -> Neighbor | None:
        named = (n for n in neighbors if any(each.packed == address for each in n.addresses or ()))
        learnt = (n for n in neighbors if n.identity == self._learnt.get(address))
        return next(itertools.chain(named, learnt), None)
