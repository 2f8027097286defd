"""Sockets and timers on asyncio: the thin adapter under the protocol core."""
