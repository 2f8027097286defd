"""A Redis primary with two replicas, watched by three Sentinels."""

from contextlib import suppress

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.rig.programs import program
from tests.system.live.installation import HOST
from tests.system.live.ports import free_port
from tests.system.live.waiting import until

NAME = "softswitch"


def ask(port, *command):
    """None if the server is not there."""
    options = {"decode_responses": True, "socket_timeout": 2, "retry": Retry(NoBackoff(), 0), "protocol": 2}
    with suppress(redis.ConnectionError, redis.TimeoutError), redis.Redis(HOST, port, **options) as client:
        return client.execute_command(*command)
    return None


class Sentinels:
    def __init__(self):
        self.servers = dict.fromkeys(free_port() for _ in range(3))
        self._watchers = [free_port() for _ in range(3)]
        self.url = "redis+sentinel://" + ",".join(f"{HOST}:{port}" for port in self._watchers) + f"/{NAME}"

    def start(self, site):
        """The processes end with `site`."""
        self._site, first = site, next(iter(self.servers))
        for port in self.servers:
            self._serve(port, first)
        self._await_replicas(first)
        for port in self._watchers:
            settings = (
                f"bind {HOST}\nport {port}\nsentinel monitor {NAME} {HOST} {first} 2\n"
                f"sentinel down-after-milliseconds {NAME} 1000\nsentinel failover-timeout {NAME} 3000\n"
            )
            site.spawn(program("redis-sentinel"), site.write(f"sentinel-{port}.conf", settings))
        until(lambda: self.primary, "a Sentinel")

    @property
    def primary(self):
        named = {(self._view(port) or {}).get("port") for port in self._watchers}
        return int(named.pop() or 0) if len(named) == 1 else None

    def await_quorum(self):
        def is_complete(view):
            return view and (view["num-slaves"], view["num-other-sentinels"]) == ("2", "2")

        until(lambda: all(is_complete(self._view(port)) for port in self._watchers), "the Sentinels to meet")
        self._await_replicas(until(lambda: self.primary, "the Sentinels to agree"))

    def cut_off_replicas(self):
        """From now on, what the primary acknowledges dies with it."""
        ask(self.primary, "ACL", "SETUSER", "default", "-psync", "-sync")
        ask(self.primary, "CLIENT", "KILL", "TYPE", "replica")

    def fail_over(self):
        """Kills the primary, and brings it back as a replica once another is promoted."""
        old = until(lambda: self.primary, "the Sentinels to agree")
        self.servers[old].kill()
        self.servers[old].wait()
        new = until(lambda: (port := self.primary) != old and port, "a new primary", 60)
        self._serve(old, new)

    def ask_for_failover(self):
        """As for maintenance, with the primary alive. Whether a Sentinel has begun it."""
        with suppress(redis.ResponseError):  # it has yet to hear from a replica
            return ask(self._watchers[0], "SENTINEL", "FAILOVER", NAME)
        return False

    def _view(self, port):
        fields = ask(port, "SENTINEL", "MASTER", NAME)
        return fields and dict(zip(fields[::2], fields[1::2], strict=True))

    def _serve(self, port, primary):
        folder = self._site.folder / f"redis-{port}"
        folder.mkdir(exist_ok=True)
        self.servers[port] = self._site.spawn(
            program("redis-server"), "--bind", HOST, "--port", port, "--dir", folder, "--save", "",
            "--appendonly", "yes", "--repl-diskless-sync-delay", 0,
            *(("--replicaof", HOST, primary) if port != primary else ()),
        )  # fmt: skip

    def _await_replicas(self, primary):
        def is_in_step(port):
            return (ask(port, "ROLE") or [])[2:4] == [primary, "connected"]

        until(lambda: all(is_in_step(port) for port in self.servers if port != primary), "the replicas", 60)
