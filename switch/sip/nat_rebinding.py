"""NAT rebinding: the new address of a device, for the transactions that began at its old one."""

from collections import OrderedDict

from switch.sip.flow import Flow

_MOST = 50_000


class MovedFlows(OrderedDict[Flow, Flow]):
    """An entry lasts until somebody is heard at the old address, or newer ones push it out."""

    def note(self, old: Flow, new: Flow) -> None:
        self.pop(new, None)  # so that there is no circle
        self[old] = new
        if len(self) > _MOST:
            self.popitem(last=False)

    def follow(self, flow: Flow) -> Flow:
        for _ in range(8):
            if flow not in self:
                break
            flow = self[flow]
        return flow
