"""Writing a release's triple store."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from pyoxigraph import RdfFormat, Store, parse

# About 300,000 statements. A bulk load holds all that it is given in memory.
_CHUNK_BYTES = 48_000_000
_LOADERS = 2


class StoreWriter:
    """In a copy of an earlier store, additions wait on disk until `finish`: a statement can move from
    one record to another, and its removal from the first must not undo its addition to the second.
    A new store loses nothing, and is loaded while the rest of the release is built."""

    def __init__(self, path: Path, previous: Path | None) -> None:
        if previous:
            Store.read_only(str(previous)).backup(path)
        self._path, self._is_new = path, previous is None
        self._store = Store(path)
        self._loaders = ThreadPoolExecutor(_LOADERS)
        self._loads: list[Future[None]] = []
        self._chunks: list[Path] = []
        self._room = 0

    def remove(self, nquads: bytes) -> None:
        for quad in parse(nquads, RdfFormat.N_QUADS, lenient=True):
            self._store.remove(quad)

    def add(self, nquads: bytes) -> None:
        if not nquads:
            return
        if self._room <= 0:
            if self._is_new:
                self._start_loads()
            self._chunks.append(self._path.with_name(f"waiting-{len(self._chunks)}.nq"))
            self._room = _CHUNK_BYTES
        with self._chunks[-1].open("ab") as chunk:
            self._room -= chunk.write(nquads)

    def _start_loads(self) -> None:
        waiting = self._chunks[len(self._loads) :]
        self._loads += [self._loaders.submit(self._load, chunk) for chunk in waiting]

    def _load(self, chunk: Path) -> None:
        self._store.bulk_load(path=chunk, format=RdfFormat.N_QUADS, lenient=True)
        chunk.unlink()

    def finish(self) -> None:
        self._start_loads()
        for load in self._loads:
            load.result()
        store = self._store
        for graph in list(store.named_graphs()):
            if next(store.quads_for_pattern(None, None, None, graph), None) is None:
                store.remove_graph(graph)
        store.flush()
        if self._is_new:
            store.optimize()
        self.close()

    def close(self) -> None:
        """The store is closed only when nothing refers to it, and may not be read before then."""
        self._loaders.shutdown(cancel_futures=True)
        vars(self).pop("_store", None)
