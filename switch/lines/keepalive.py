"""Holding open the NATs that registered devices sit behind."""

from switch.clock import SECOND
from switch.lines.directory import Directory
from switch.sip.endpoint import Endpoint
from switch.sip.framing import PING

_TICK = SECOND // 10


class KeepAlives:
    """Each round is spread over its whole interval, so that there is no burst."""

    def __init__(self, endpoint: Endpoint, directory: Directory, interval: int) -> None:
        self._endpoint = endpoint
        self._directory = directory
        self._interval = interval
        endpoint.clock.every(interval, self._start_round)

    def _start_round(self) -> None:
        if numbers := list(self._directory.behind_nat):
            self._send(numbers, 0)

    def _send(self, numbers: list[str], start: int) -> None:
        network, clock = self._endpoint.network, self._endpoint.clock
        end, wall = start - (-len(numbers) * _TICK // self._interval), clock.wall()
        for number in numbers[start:end]:
            binding = self._directory.bindings.get(number)
            if binding and binding.expires > wall and network.is_connected(binding.flow):
                network.send(binding.flow, PING)
        if end < len(numbers):
            clock.after(_TICK, lambda: self._send(numbers, end))
