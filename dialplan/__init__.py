"""What was dialled, whose number it is, whether it may be called, and which carrier takes it.

Private: the package has no Python API. docs/design/architecture.md lists what stays stable.
"""

__all__: list[str] = []
