"""Instructions a call, counted by valgrind over a recorded run. docs/design/performance.md has the method."""
