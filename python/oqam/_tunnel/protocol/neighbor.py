"""What a station knows of another that it hears."""

import math
from dataclasses import dataclass

from .link import Link
from .wire import Address, Flags, Message, number_of


@dataclass(eq=False)
class Neighbor:
    identity: int
    link: Link
    heard_at: float = -math.inf
    named_us_at: float = -math.inf
    flags: Flags = Flags(0)
    busy: int = 0
    allocation: int = 0
    addresses: tuple[Address, ...] | None = None
    """None until it has told them."""

    @property
    def number(self) -> int:
        return number_of(self.identity)

    def note(self, message: Message, now: float) -> None:
        if self.allocation != message.allocation:
            # What failed may have done so under a signal that it has now left.
            self.link.forget_modes()
        self.heard_at, self.flags = now, message.flags
        self.busy, self.allocation = message.busy, message.allocation
        if message.sections and not message.sections[-1].pieces:
            self.addresses = message.addresses
