"""The packet link's two ends, which run in C++."""

from typing import Any

from .. import _native
from .._framing.frame_format import FrameFormat
from .._modem import receiver, transmitter
from .._modem.stages import estimator_kernel
from .estimation import with_channel_length


class Transmitter(_native.TransmitterBlock):
    """PDUs on `pdus` to bursts, tagged for gr-uhd and gr-soapy.

    stream_input: takes bytes with packet_len tags instead. A stream holds a fast source back,
        which messages cannot.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None = None,
        modulation: str = "qpsk",
        code_rate: str = "1/2",
        *,
        stream_input: bool = False,
    ) -> None:
        super().__init__(transmitter.Transmitter(frame_format)._kernel, bool(stream_input))
        self.set_coding(modulation, code_rate)

    def set_coding(self, modulation: str, code_rate: str) -> None:
        self._set_coding(*transmitter.coding_numbers(modulation, code_rate))

    @property
    def dropped(self) -> int:
        """Packets that were malformed, too long, or met a full queue."""
        return int(self._dropped())


class Receiver(_native.ReceiverBlock):
    """Samples to PDUs on `pdus`, and a PDU on `reports` for every frame detected.

    stream_output: also gives the payloads as bytes with packet_len tags.
    Other keywords go to the estimator.
    """

    def __init__(
        self,
        frame_format: FrameFormat | None = None,
        rx_antennas: int = 1,
        *,
        estimator: Any = "exact",
        equalizer: Any = "mmse",
        stream_output: bool = False,
        channel_length: int | None = None,
        **options: Any,
    ) -> None:
        frame_format = FrameFormat() if frame_format is None else frame_format
        options |= with_channel_length(frame_format, estimator, channel_length)
        modem = receiver.Receiver(
            frame_format, rx_antennas, estimator=estimator, equalizer=equalizer, **options
        )
        super().__init__(modem._kernel, bool(stream_output))
        self._air = modem._air

    def set_estimator(
        self, estimator: Any, channel_length: int | None = None, **options: Any
    ) -> None:
        options |= with_channel_length(self._air.format, estimator, channel_length)
        self._set_estimator(*estimator_kernel(self._air, estimator, options))

    @property
    def counters(self) -> receiver.Counters:
        return receiver.Counters(*self._counts().values())
