"""softswitch.toml as it holds for the data that is stored, which may be of another country than it names."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path

from switch.config.loader import load_config, load_config_in
from switch.config.model import Config
from switch.config.partial import read_partial_config
from switch.errors import OperatorError
from switch.store.connection import open_store
from switch.store.country_mark import Mark, MarkCopy, stored_mark

_STORE_SECONDS = 4


def load_usable_config(path: Path) -> Config:
    """As `load_config`. But a changed country must not stop the switch by the keys that it leaves wrong."""
    try:
        return load_config(path)
    except OperatorError:
        readable = read_partial_config(path)
        has_store = readable and "data_dir" in readable.model_fields_set
        if readable and has_store and (readable.store or os.access(readable.data_dir, os.F_OK)):
            with ExitStack() as stack, suppress(OperatorError):
                if (mark := find_mark(readable, stack)) and mark.country != readable.country.code:
                    return load_config_in(path, readable.network.moved_to(*mark))
        raise


def find_mark(config: Config, stack: ExitStack) -> Mark | None:
    """The store's, or if that cannot be asked the node's copy. The store stays open on `stack`."""
    with suppress(OperatorError, OSError), ExitStack() as trial:
        mark = stored_mark(trial.enter_context(open_store(config, _STORE_SECONDS)).client)
        stack.push(trial.pop_all())
        return mark
    return MarkCopy(config.data_dir).read()
