"""Connecting to FTP, FTPS and SFTP servers through fsspec, with the server's identity checked."""

import ftplib
import logging
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from fsspec import url_to_fs
from fsspec.implementations.ftp import FTPFileSystem

from ..collector import HarvestError
from .file_options import FileOptions


class _SecureFtp(ftplib.FTP_TLS):
    def ntransfercmd(self, cmd: str, rest: int | str | None = None) -> tuple[Any, int | None]:
        """Most servers insist that a transfer reuses the control connection's TLS session."""
        connection, size = ftplib.FTP.ntransfercmd(self, cmd, rest)
        session = self.sock.session if isinstance(self.sock, ssl.SSLSocket) else None
        return self.context.wrap_socket(
            connection, server_hostname=self.host, session=session
        ), size


class _Ftp(FTPFileSystem):  # type: ignore[misc]
    """fsspec's own checks no certificate, and takes a folder that it cannot list for an empty one."""

    def __init__(self, context: ssl.SSLContext | None, **settings: Any) -> None:
        self._context = context
        super().__init__(**settings)

    def _connect(self) -> None:
        self.ftp = _SecureFtp(context=self._context) if self._context else ftplib.FTP()
        self.ftp.connect(self.host, self.port, self.timeout)
        self.ftp.login(*self.cred)
        if isinstance(self.ftp, _SecureFtp):
            self.ftp.prot_p()

    def ls(self, path: str, detail: bool = True, **options: Any) -> Any:
        path = f"/{path.lstrip('/')}"
        if not (found := super().ls(path, detail, **options)):
            self.ftp.dir(path, lambda line: None)
        return found

    def get_file(self, rpath: str, lpath: str, **options: Any) -> None:
        try:
            self.ftp.voidcmd("NOOP")
        except ftplib.all_errors:
            # The server has hung up while the last file was being read.
            self._connect()
        super().get_file(rpath, lpath, **options)

    def __del__(self) -> None:
        with suppress(AttributeError):
            self.ftp.close()


def _sftp(options: FileOptions, folder: Path, notices: list[str], **settings: Any) -> Any:
    try:
        import paramiko
        from fsspec.implementations.sftp import SFTPFileSystem
    except ImportError:
        raise HarvestError("SFTP needs an extra: pip install 'stook[sftp]'") from None
    logging.getLogger("paramiko").addHandler(logging.NullHandler())

    class Pinned(paramiko.MissingHostKeyPolicy):
        def missing_host_key(self, client: Any, hostname: str, key: Any) -> None:
            if options.host_key is None:
                notices.append(
                    f"The server was not verified. To make sure of it, set `host_key: {key.fingerprint}`."
                )
            elif options.host_key != key.fingerprint:
                raise HarvestError(
                    f"{hostname} shows the key {key.fingerprint}, which is not `host_key`."
                )

    has_secret = bool(settings["password"] or options.key_file)
    return SFTPFileSystem(
        **settings,
        key_filename=options.key_file and str(folder / Path(options.key_file).expanduser()),
        look_for_keys=not has_secret,
        allow_agent=not has_secret,
        host_key_policy=Pinned(),
        skip_instance_cache=True,
    )


@contextmanager
def connected(options: FileOptions, folder: Path, notices: list[str]) -> Iterator[tuple[Any, str]]:
    """A filesystem, and the location's path in it."""
    parts = urlsplit(options.location, allow_fragments=False)
    if parts.scheme not in ("ftp", "ftps", "sftp"):
        yield url_to_fs(options.location, skip_instance_cache=True)
        return
    settings = {
        "host": parts.hostname,
        "port": parts.port or (22 if parts.scheme == "sftp" else 21),
        "username": options.username or unquote(parts.username or "") or None,
        "password": options.password or unquote(parts.password or "") or None,
        "timeout": options.timeout,
    }
    if parts.scheme == "sftp":
        filesystem = _sftp(options, folder, notices, **settings)
        filesystem.ftp.get_channel().settimeout(options.timeout)
        connection = filesystem.client
    else:
        trusted = options.ca_bundle and folder / options.ca_bundle
        context = ssl.create_default_context(cafile=trusted) if parts.scheme == "ftps" else None
        filesystem = _Ftp(context, **settings)
        connection = filesystem.ftp
    try:
        yield filesystem, unquote(parts.path + (f"?{parts.query}" if parts.query else "")) or "/"
    finally:
        connection.close()
