"""The real store's scripts, run in step with the virtual clock."""

from switch.store import keys
from switch.store.link.scripts import SOURCES
from switch.store.tables.replica import Replica


class SteppedLink:
    def __init__(self, client, clock):
        self.client, self.clock, self.replica = client, clock, Replica()
        self.directory = self.replica.directory
        self.down = self.is_full = self.keeps_record = False
        self.acknowledged = []
        self.latency = 0
        self._queue = []
        self._scheduled = False
        self._hashes = {name: client.script_load(source) for name, source in SOURCES.items()}

    @property
    def backlog(self):
        return [each for each in self._queue if each.failed is None]

    def submit(self, operation):
        self._queue.append(operation)
        if not self._scheduled:
            self._scheduled = True
            self.clock.after(self.latency, self._flush)

    def refresh(self, tables=keys.MIRRORED):
        for table in tables:
            rows = self.client.hgetall(table)
            if table == keys.PORTED:
                self.directory.ported.update(rows, whole=True)
            else:
                self.replica.apply(table, (dict.fromkeys(self.replica.rows_of(table)) | rows).items())

    def _flush(self):
        batch, self._queue, self._scheduled = self._queue, [], False
        if self.down:
            self._queue = [each for each in batch if each.failed is None]
            for operation in batch:
                if operation.failed:
                    operation.failed()
            return
        pipeline = self.client.pipeline(transaction=False)
        for operation in batch:
            pipeline.evalsha(self._hashes[operation.script], 0, *operation.arguments)
        results = pipeline.execute()
        for operation, result in zip(batch, results, strict=True):
            if operation.done:
                operation.done(result)
        self.acknowledged += zip(batch, results, strict=True) if self.keeps_record else ()
        if any(each.script == "setting" for each in batch):  # as the mirror would
            self.refresh([keys.SETTINGS])


def held(client):
    """The keys that exist only while a call does."""
    kinds = ("attempt", "owned", "channels", "forwards", "international", "live")
    return sorted(key for kind in kinds for key in client.keys(f"{keys.PREFIX}{kind}:*"))
