"""Instructions a call, counted by valgrind over a recorded run. docs/performance.md has the method."""
