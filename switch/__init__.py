"""The switch: its signalling process (`node`), its back office (`office`), and what they are built on.

Private: the package has no Python API. docs/design/architecture.md lists what stays stable.
"""

__all__: list[str] = []
