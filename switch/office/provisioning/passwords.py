"""Which SIP passwords are worth a warning. Scanners try these first, and a stolen line is paid for."""

import string

from dialplan.numbers import calling_code

SHORTEST = 8
# The same words for every kind, so that a log does not narrow the guess.
WEAK = f"the password is easy to guess; use {SHORTEST} or more random letters and digits"

_RUNS = (
    f"{string.digits * 2} {string.digits[::-1] * 2} {string.ascii_lowercase} qwertyuiop qwertzuiop asdfghjkl"
)
_WORDS = frozenset({"password", "passw0rd", "jelszo", "jelszó", "changeme", "secret", "admin", "test", "sip"})


def is_weak(password: str, number: str) -> bool:
    """`number` is the line's, which is its user name too."""
    folded, national = password.lower(), number[1 + len(calling_code(number[1:])) :]
    return (
        len(password) < SHORTEST
        or folded in (folded * 2)[1:-1]  # one part, repeated
        or folded in _RUNS
        or folded.rstrip("0123456789!") in _WORDS
        or (national in password and len(password) < len(number) + 4)
    )
