"""Every row of the matrix, by name. A module of faults adds its own when it is imported."""

from tests.system.matrix import call_faults, disk_faults, node_faults, redis_faults  # noqa: F401
from tests.system.matrix.fault import ROWS

__all__ = ["ROWS"]
