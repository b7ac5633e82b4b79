"""Stook as its users meet it: the command, a server, and what a space has published."""

import subprocess
import sys
import threading
from contextlib import contextmanager

import httpx
import uvicorn

from stook.api.server import address_of, listen

STOOK = [sys.executable, "-P", "-m", "stook"]


def stook(*arguments, **options):
    done = subprocess.run(
        [*STOOK, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr
    assert "fault of its own" not in done.stderr, done.stderr
    return done


@contextmanager
def serving(space, listener=None):
    """A real server on loopback, and a client for it."""
    listener = listener or listen("127.0.0.1", 0)
    server = uvicorn.Server(uvicorn.Config(space.app(), log_level="error"))
    address = address_of(listener)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
            client.address = address
            yield client
    finally:
        server.should_exit = True
        thread.join()


def titles(space):
    return sorted(
        row["title"]
        for row in space.query("SELECT ?title { ?work a stook:Work ; dc:title ?title }")
    )


def quads(space):
    rows = space.query("SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }")
    return sorted(tuple(str(row[name]) for name in "spog") for row in rows)


def fates(summary):
    return summary.admitted, summary.rejected, summary.deleted


def configure(space, text):
    with (space.path / "stook.yaml").open("a") as settings:
        settings.write(f"{text}\n")
