"""What differs from one country to the next, as data.

Private: the package has no Python API. docs/design/architecture.md lists what stays stable.
"""

__all__: list[str] = []
