"""The API on its private socket, to which the switch passes its HTTP requests."""

import select
import socket
from collections.abc import Callable
from contextlib import suppress

from switch.office.api.backend import Backend
from switch.store.disk.sockets import api_socket, prepare_to_listen


def serve_api(backend: Backend, on_listening: Callable[[], object], on_loaded: Callable[[], None]) -> None:
    """Until the backend stops. `on_loaded` is called in this thread, before the first request is read."""
    prepare_to_listen(path := api_socket(backend.config.data_dir))
    (backend.config.data_dir / "api").mkdir(mode=0o700, parents=True, exist_ok=True)  # for uploads
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path))
        listener.listen(128)
        ours = path.stat()
        on_listening()
        try:
            while not backend.stopping.is_set():
                if select.select([listener], [], [], 0.1)[0]:
                    return _run(backend, listener, on_loaded)
        finally:
            with suppress(OSError):
                # After a crash of the switch, the next back office may be here before this one has gone.
                if path.stat().st_ctime_ns == ours.st_ctime_ns:
                    path.unlink()
    return None


def _run(backend: Backend, listener: socket.socket, on_loaded: Callable[[], None]) -> None:
    # Only on first use: these are slow to import, and a switch may never be asked.
    import uvicorn

    from switch.office.api.app import HEADERS, build_app

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            return backend.stopping.is_set() or await super().on_tick(counter)

    settings = uvicorn.Config(
        build_app(backend),
        http="h11",
        ws="none",
        lifespan="off",
        headers=HEADERS,
        server_header=False,
        proxy_headers=False,
        log_config=None,
        log_level="error",
        access_log=False,
    )
    settings.load()
    on_loaded()
    Server(settings).run([listener])
