"""The `softswitch` command: its entry point, what its subcommands share, and the demo."""
