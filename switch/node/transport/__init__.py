"""Sockets, timers and overload control on asyncio: the adapter under the protocol core."""
