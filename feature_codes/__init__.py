"""A dial string to a command, and a command applied to a line's settings.

Private: the package has no Python API. docs/design/architecture.md lists what stays stable.
"""

__all__: list[str] = []
