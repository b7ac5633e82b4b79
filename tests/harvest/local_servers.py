"""PostgreSQL, yaz-ztest and Zebra, started on loopback for as long as a test needs them."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.outside import program


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def _listening(command, port, **options):
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
    ) as process:
        try:
            for _ in range(600):
                with socket.socket() as trial:
                    if trial.connect_ex(("127.0.0.1", port)) == 0:
                        break
                assert process.poll() is None, command
                time.sleep(0.05)
            yield port
        finally:
            process.terminate()


@contextmanager
def postgresql():
    initdb, control = (
        program(name, "postgresql", "usr/lib/postgresql/*/bin") for name in ("initdb", "pg_ctl")
    )
    # PostgreSQL refuses to run as root.
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(*command):
            subprocess.run(
                [*command, "-D", f"{folder}/db"],
                user=user,
                cwd=folder,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        run(initdb, "-U", "ada", "-A", "trust", "-E", "UTF8", "--no-sync", "--no-locale")
        run(
            control,
            "start",
            "-w",
            "-l",
            f"{folder}/log",
            "-o",
            f"-h 127.0.0.1 -p {port} -k {folder} -F",
        )
        try:
            yield f"postgresql://ada@127.0.0.1:{port}/postgres"
        finally:
            run(control, "stop", "-m", "immediate")


def ztest():
    port = free_port()
    return _listening([program("yaz-ztest", "yaz"), f"tcp:127.0.0.1:{port}"], port)


def zebra(folder: Path, records: bytes):
    """A catalogue that holds ISO 2709 records byte for byte, and indexes their titles so too."""
    folder.mkdir()
    (folder / "records.mrc").write_bytes(records)
    (folder / "zebra.cfg").write_text(
        "profilePath: .:/usr/share/idzebra-2.0/tab\nattset: bib1.att\nrecordType: grs.marcxml.books\nstoreData: 1\n"
    )
    (folder / "books.abs").write_text(
        "name books\nreference USmarc\nattset bib1.att\nmarc usmarc.mar\nesetname F @\nxpath disable\nmelm 245$a title\n"
    )
    subprocess.run(
        [program("zebraidx", "idzebra-2.0"), "update", "records.mrc"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    port = free_port()
    return _listening(
        [program("zebrasrv", "idzebra-2.0"), f"tcp:127.0.0.1:{port}"], port, cwd=folder
    )
