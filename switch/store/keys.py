"""The names of the Redis keys. docs/architecture.md says what each holds."""

PREFIX = "softswitch:"
FORMAT = PREFIX + "format"
IDENTITY = PREFIX + "identity"
LOSSES = PREFIX + "losses"
CLOCK = PREFIX + "clock"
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
MIRRORED = (LINES, SETTINGS, BINDINGS, NUMBERS, BLOCKED, CALLBACKS, MAILBOXES, TRACES, PORTED)
# No table: an entry of CHANGES that names it asks whoever has those calls to end them.
HANG_UPS = PREFIX + "hang-ups"

# Indexes of LINES: a copy of each trunk or line with a range or source; the numbers of each subscription.
TRUNKS = PREFIX + "trunks"
SUBSCRIPTIONS = PREFIX + "subscriptions"

FORMAT_VERSION = 1
