"""The names of the Redis keys. docs/design/store.md says what each holds."""

PREFIX = "softswitch:"
FORMAT = PREFIX + "format"
IDENTITY = PREFIX + "identity"
COUNTRY = PREFIX + "country"
LOSSES = PREFIX + "losses"
CLOCK = PREFIX + "clock"
REFILL_LOCK = PREFIX + "refilling:lock"  # held by a refill or a restore
CDR_STREAM = PREFIX + "cdr"
EVENTS = PREFIX + "events"
CHANGES = PREFIX + "changes"

# By running node.
NODES = PREFIX + "nodes"
LEAVING = PREFIX + "leaving"
REPORTS = PREFIX + "reports"

# Hashes that every running switch mirrors in memory, by number.
LINES = PREFIX + "lines"
SETTINGS = PREFIX + "settings"
BINDINGS = PREFIX + "bindings"
PORTED = PREFIX + "ported"
NUMBERS = PREFIX + "numbers"
BLOCKED = PREFIX + "blocked"
CALLBACKS = PREFIX + "callbacks"
MAILBOXES = PREFIX + "mailboxes"
TRACES = PREFIX + "traces"
# When each line that has been changed was last changed, so that an older copy of it is known for one.
# The others date from LINES_SINCE, the first import.
REVISIONS = PREFIX + "revisions"
LINES_SINCE = PREFIX + "lines_since"
MIRRORED = (REVISIONS, LINES, SETTINGS, BINDINGS, NUMBERS, BLOCKED, CALLBACKS, MAILBOXES, TRACES, PORTED)
# No table: an entry of CHANGES that names it asks whoever has those calls to end them.
HANG_UPS = PREFIX + "hang-ups"

# Indexes of LINES: a copy of each trunk or line with a range or source; the numbers of each subscription.
TRUNKS = PREFIX + "trunks"
SUBSCRIPTIONS = PREFIX + "subscriptions"

FORMAT_VERSION = 1
