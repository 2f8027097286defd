"""The running switch: SIP, calls, media, the store and the command line.

Private: the package has no Python API. docs/design/architecture.md lists what stays stable.
"""

__all__: list[str] = []
