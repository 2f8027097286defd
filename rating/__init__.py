"""Tariffs as data, and the price of a call.

Private: the package has no Python API. docs/design/architecture.md lists what stays stable.
"""

__all__: list[str] = []
