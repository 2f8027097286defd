"""Each region's name, and the function that returns its Markdown."""

from functools import partial

from tests.manual.generate import cdr, columns, commands, config, metrics, states

REGIONS = {
    "command index": commands.index,
    "commands": commands.reference,
    "config sections": config.index,
    "config top level": config.top_level,
    **{f"config {name}": partial(config.section, name) for name in config.SECTIONS},
    **{f"columns {name}": partial(columns.describe, name) for name in columns.TABLES},
    "cdr fields": cdr.fields,
    "cdr end reasons": cdr.end_reasons,
    "call states": states.of_a_call,
    "leg states": states.of_a_leg,
    "call metrics": metrics.of_calls,
    "installation metrics": metrics.of_the_installation,
    "node metrics": metrics.of_a_node,
}
