"""Which node's SQLite file is the archive. A copied data_dir brings a second one with the same identity."""

from typing import Any

from switch.config.model import Config
from switch.errors import OperatorError
from switch.office.archive.database import Archive
from switch.store import keys
from switch.store.cdr import archive_progress
from switch.store.disk.node_id import node_id

_OWNER = keys.PREFIX + "archiver"
_AT_WORK = keys.PREFIX + "archiver:at-work"
_AT_WORK_SECONDS = 10
# owner, at work; our id, whether our file has every record, seconds
_CLAIM = """#!lua flags=allow-oom
local owner = redis.call('GET', KEYS[1])
if owner and owner ~= ARGV[1] and (ARGV[2] == '0' or redis.call('EXISTS', KEYS[2]) == 1) then return owner end
if owner ~= ARGV[1] then redis.call('SET', KEYS[1], ARGV[1]) end
if redis.call('TTL', KEYS[2]) < ARGV[3] / 2 then redis.call('SET', KEYS[2], 1, 'EX', ARGV[3]) end
return ARGV[1]
"""


def claim(config: Config, client: Any, archive: Archive) -> bool:
    """Whether to archive now. A whole file that has been moved takes over once its old node has stopped."""
    if config.archive.url or not config.store:
        return True
    ours, is_whole = node_id(config.data_dir), _is_whole(client, archive)
    owner = client.eval(_CLAIM, 2, _OWNER, _AT_WORK, ours, int(is_whole), _AT_WORK_SECONDS)
    if owner != ours and not is_whole:
        raise _copy_of(owner, archive)
    return bool(owner == ours)


def check_not_a_copy(config: Config, client: Any, archive: Archive) -> None:
    """Before CDRs are read from it, as a statement would else leave calls out."""
    if config.store and not config.archive.url:
        owner = client.get(_OWNER)
        if owner not in (None, node_id(config.data_dir)) and not _is_whole(client, archive):
            raise _copy_of(owner, archive)


def _is_whole(client: Any, archive: Archive) -> bool:
    anchor = archive_progress.read_anchor(client)
    return anchor is None or anchor.position <= archive.chain().position


def _copy_of(owner: str, archive: Archive) -> OperatorError:
    return OperatorError(
        f"{archive.place} is an old copy of the archive of the node {owner}, which has the later CDRs. "
        "Nodes that share a store need one PostgreSQL archive: set archive.url, first on that node"
    )
