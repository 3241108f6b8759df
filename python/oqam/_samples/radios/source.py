"""A radio as a source. A thread empties the driver, whose buffers would not outlast a retry."""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator

import numpy as np

from ..interface import BLOCK_SAMPLES, Block, Settings, Source
from .device import TIMEOUT_MICROSECONDS, Channel, open_channel

_READ_SECONDS = 0.002
# What may wait for a slow reader. Later samples are lost.
_MOST_WAITING_SECONDS, _MOST_WAITING_SAMPLES = 4.0, 2**25
_WAIT_SECONDS = 0.1


class RadioSource(Source):
    is_radio = is_live = True
    sample_rate: float

    def __init__(self, channel: Channel, settings: Settings, may_wait: bool) -> None:
        super().__init__(settings, channel.sample_rate)
        self.channel, self._may_wait = channel, may_wait
        self._arrived: queue.SimpleQueue[Block | Exception] = queue.SimpleQueue()
        self._put = self._taken = 0
        self._thread: threading.Thread | None = None

    @property
    def seconds_behind(self) -> float:
        return (self._put - self._taken) / self.sample_rate

    def resume(self) -> None:
        self.channel.activate()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def pause(self) -> None:
        thread, self._thread = self._thread, None
        if thread:
            thread.join()
            self.channel.deactivate()

    def _read(self) -> Iterator[Block]:
        self.channel.radio.listener = self
        self.resume()
        while True:
            parts, follows_loss, first = [np.zeros((1, 0), np.complex64)], False, self._taken
            with contextlib.suppress(queue.Empty):
                while self._taken - first < BLOCK_SAMPLES:
                    part = self._arrived.get(self._may_wait and len(parts) == 1, _WAIT_SECONDS)
                    if isinstance(part, Exception):
                        yield Block(np.concatenate(parts, axis=1), follows_loss)
                        raise part
                    parts.append(part.samples)
                    follows_loss |= part.follows_loss
                    self._taken += part.samples.shape[1]
            yield Block(np.concatenate(parts, axis=1), follows_loss)

    def _listen(self) -> None:
        try:
            self._empty_the_driver()
        except OSError as error:
            self._arrived.put(error)
        except RuntimeError as error:
            self._arrived.put(self.channel.radio.fault(str(error)))

    def _empty_the_driver(self) -> None:
        channel, soapy = self.channel, self.channel.radio.soapy
        losses = soapy.SOAPY_SDR_OVERFLOW, soapy.SOAPY_SDR_CORRUPTION
        room = min(_MOST_WAITING_SECONDS * self.sample_rate, _MOST_WAITING_SAMPLES)
        buffer = np.empty(max(256, round(_READ_SECONDS * self.sample_rate)), np.complex64)
        follows_loss, last_heard = False, time.monotonic()
        while self._thread:
            count = channel.radio.device.readStream(
                channel.stream, [buffer], len(buffer), timeoutUs=TIMEOUT_MICROSECONDS
            ).ret
            if count > 0:
                last_heard = time.monotonic()
                if has_room := self._put - self._taken < room:
                    self._put += count
                    self._arrived.put(Block(buffer[None, :count].copy(), follows_loss))
                follows_loss = not has_room
            elif count not in (0, soapy.SOAPY_SDR_TIMEOUT, *losses):
                raise channel.fault(count)
            elif count not in losses and time.monotonic() - last_heard > channel.patience:
                raise channel.fault(soapy.SOAPY_SDR_TIMEOUT)
            else:
                follows_loss |= count in losses


@contextlib.contextmanager
def open_radio_source(name: str, settings: Settings, may_wait: bool) -> Iterator[RadioSource]:
    if settings.sample_type:
        raise ValueError("--sample-type is for recordings; a radio's driver converts its own")
    with open_channel(name, settings, settings.antennas or 1, sends=False) as channel:
        source = RadioSource(channel, settings, may_wait)
        try:
            yield source
        finally:
            source.pause()
