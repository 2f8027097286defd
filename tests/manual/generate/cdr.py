"""The CDR's fields, and the causes that end an attempt."""

from switch.calls import causes
from switch.store.cdr.record import FIELDS, typed
from tests.manual.generate.markdown import code, table
from tests.manual.generate.wording import wording

_JSON_TYPES = {str: "string", int: "integer", bool: "boolean"}
# These only shed a request, which leaves no CDR.
_WITHOUT_CDR = (causes.OVERLOAD, causes.NO_TARIFF)
_RELAYED = ("busy", "rejected")  # they take the callee's own status and cause


def fields():
    record = typed(dict.fromkeys(FIELDS, "1"))
    rows = [
        (code(name), _JSON_TYPES[type(record[name])], words.meaning)
        for name, words in wording("cdr", "fields", FIELDS).items()
    ]
    return table(("Field", "JSON type", "Meaning"), rows)


def end_reasons():
    known = [each for each in vars(causes).values() if isinstance(each, causes.Cause)]
    known = [
        each
        for each in (*known, causes.number_changed("+3617070001", "0617070001"))
        if each not in _WITHOUT_CDR
    ]
    names = dict.fromkeys([*(each.end_reason for each in known), *_RELAYED])
    rows = []
    for name, words in wording("cdr", "end_reason", names).items():
        own = sorted((each.status, each.q850) for each in known if each.end_reason == name)
        cells = (dict.fromkeys(each[part] for each in own) for part in (0, 1))
        relayed = ["as received"] if name in _RELAYED else []
        rows.append((code(name), *(", ".join([*map(str, each), *relayed]) for each in cells), words.meaning))
    return table(("`end_reason`", "SIP", "Q.850", "Meaning"), rows)
