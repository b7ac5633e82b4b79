"""Listening and serving."""

import gc
import socket

import uvicorn
from fastapi import FastAPI

from ..ontology.errors import StookError


def listen(host: str, port: int) -> socket.socket:
    """Bound before the server starts, so that a refusal is a plain error and port 0 is known."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise StookError(
            f"Cannot listen on {host}, port {port}: {cause}. Try --host or --port."
        ) from None
    # Connections inherit this. Without it, each small answer waits for a delayed acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(app: FastAPI, listener: socket.socket) -> None:
    # What start-up has made stays, and need not be searched for cycles again and again.
    gc.freeze()
    gc.set_threshold(20_000)
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([listener])
