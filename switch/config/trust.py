"""Whom we believe as a TLS client. The rules are stated here because Python's own change with its version."""

import ssl
from pathlib import Path

# Python 3.13 added two flags. X509_STRICT refuses a CA from a plain `openssl req -x509`, so it stays off.
# PARTIAL_CHAIN lets any certificate that the operator lists end a chain, whether it is a root or not.
VERIFY_FLAGS = ssl.VERIFY_X509_TRUSTED_FIRST | ssl.VERIFY_X509_PARTIAL_CHAIN


def client_context(ca_file: Path | None = None) -> ssl.SSLContext:
    """Checks the server's name, and its chain against `ca_file` or else the system's authorities."""
    context = ssl.create_default_context(cafile=ca_file)
    context.verify_flags = VERIFY_FLAGS
    return context
