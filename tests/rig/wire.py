"""A network in memory. No packet of it reaches a socket."""

from switch.sip.flow import Flow


class Wire:
    def __init__(self, clock):
        self.clock = clock
        self.stations = {}
        # The delay of each copy of a packet, in milliseconds. None at all is a loss.
        self.fate = lambda data: (0,)
        self.undelivered = []
        self.filtered = set()  # addresses at which a connection is neither made nor refused
        self.given_up = []

    def carry(self, transport, source, target, data):
        def arrive():
            if receive := self.stations.get((transport, *target)):
                receive(data, source)
            else:
                self.undelivered.append((target, data))

        for delay in self.fate(data):
            self.clock.after(delay, arrive)


class Socket:
    """The `Network` of one host on the wire."""

    def __init__(self, wire, host, port, transports=("udp", "tcp", "tls")):
        self.wire, self.address, self.transports = wire, (host, port), transports
        self.endpoint = None

    def attach(self, endpoint):
        self.endpoint = endpoint
        for transport in self.transports:
            self.wire.stations[transport, *self.address] = lambda data, source, transport=transport: (
                endpoint.receive(data, self.flow_to(transport, *source))
            )

    def detach(self):
        self.endpoint = None
        for transport in self.transports:
            del self.wire.stations[transport, *self.address]

    def send(self, flow, data):
        if self.endpoint is None or (flow.reliable and flow[2:] in self.wire.filtered):
            return
        if flow.reliable and not self.is_connected(flow):
            self.wire.clock.after(0, lambda: self.endpoint.flow_failed(flow))
        else:
            self.wire.carry(flow.transport, self.address, (flow.host, flow.port), data)

    def flow_to(self, transport, host, port, name=""):
        return Flow(transport, "{}:{}:{}".format(transport, *self.address), host, port)

    def stop_connecting(self, flow):
        self.wire.given_up.append(flow[2:])

    def drop_if_silent(self, flow):
        """The wire's connections never go stale."""

    def despite_dates(self, flow):
        """The wire has no certificates."""

    def vouch_for(self, flow):
        """The wire has no cap on connections."""

    def own_address(self, flow):
        return self.address

    def is_connected(self, flow):
        return not flow.reliable or (flow.transport, flow.host, flow.port) in self.wire.stations


class RtpPorts:
    def __init__(self, clock):
        self.clock = clock
        self.sent = []  # time, target, packet
        self.arrivals = []
        self.in_use = 0
        self.exhausted = False

    def open(self, flow):
        if self.exhausted:
            return None
        self.in_use += 1
        return _RtpSocket(self)

    def payload(self):
        return b"".join(packet[12:] for _, _, packet in self.sent)


class _RtpSocket:
    port = 20000

    def __init__(self, ports):
        self.ports = ports

    def send(self, packet, host, port):
        self.ports.sent.append((self.ports.clock.now(), (host, port), packet))

    def receive(self):
        found, self.ports.arrivals = self.ports.arrivals, []
        return found

    def close(self):
        self.ports.in_use -= 1


class Names:
    """The `Resolver`: what each host name stands for."""

    def __init__(self, clock):
        self.clock = clock
        self.records = {}
        self.latency = 0

    def locate(self, transport, name, port, done):
        self.clock.after(self.latency, lambda: done(self.records.get(name, [])))
