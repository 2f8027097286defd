"""A running `softswitch demo`, and what it leaves behind."""

from tests.system.live.installation import SOFTSWITCH
from tests.system.live.processes import children, is_running
from tests.system.live.waiting import until


class Demo:
    def __init__(self, site, *options):
        self._scratch = site.folder / "tmp"
        self._scratch.mkdir()
        self.process = site.spawn(SOFTSWITCH, "demo", *options, TMPDIR=str(self._scratch))

    def await_output(self, words):
        until(lambda: words in self.output or self.process.poll() is not None, repr(words), 60)
        assert self.process.poll() is None, self.process.err.read_text()
        self._children = children(self.process.pid)
        assert self._children

    @property
    def output(self):
        return self.process.out.read_text("utf-8")

    def ends_cleanly(self):
        status = self.process.wait(60)
        assert not any(map(is_running, self._children))
        assert list(self._scratch.iterdir()) == []
        assert self.process.err.read_text() == ""
        return status
