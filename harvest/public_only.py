"""Keeping requests that someone other than the operator has asked for out of private networks."""

import re
import socket
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import IPv6Address, ip_address, ip_network
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter

from ..ontology.errors import StookError

_NAT64 = ip_network("64:ff9b::/96")


class PrivateAddress(StookError):
    def __init__(self, host: str) -> None:
        super().__init__(
            f"{host} is in a private network, and `fetching.allow_private` does not list it"
        )


def addresses_of(host: str, port: int) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]


def is_public(text: str) -> bool:
    """An IPv6 address can wrap one of IPv4, and is then judged by that."""
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        if address in _NAT64 or int(address) >> 32 == 0:
            return is_public(str(ip_address(int(address) & 0xFFFFFFFF)))
        if inner := address.ipv4_mapped or address.sixtofour:
            return is_public(str(inner))
        if address.is_site_local:
            return False
    return address.is_global and not address.is_multicast


def _is_allowed(host: str, address: str, allowed: Sequence[str]) -> bool:
    for network in allowed:
        with suppress(ValueError):
            if ip_address(address) in ip_network(network, strict=False):
                return True
    return host in map(str.lower, allowed)


def checked_addresses(host: str, port: int, allowed: Sequence[str]) -> list[str]:
    addresses = addresses_of(host, port)
    if not all(is_public(address) or _is_allowed(host, address, allowed) for address in addresses):
        raise PrivateAddress(host)
    return addresses


def keep_public(session: requests.Session, allowed: Sequence[str]) -> None:
    """Each connection, after a redirect too, goes to the very address that was checked."""

    def connect(connection: Any) -> socket.socket:
        try:
            first = checked_addresses(connection.host.strip("[]"), connection.port, allowed)[0]
            return socket.create_connection((first, connection.port), connection.timeout)
        except (OSError, UnicodeError) as error:
            raise urllib3.exceptions.NewConnectionError(connection, str(error)) from error

    def guarded(pool: Any) -> type:
        return type(
            pool.__name__,
            (pool,),
            {"ConnectionCls": type("Checked", (pool.ConnectionCls,), {"_new_conn": connect})},
        )

    adapter = HTTPAdapter()
    adapter.poolmanager.pool_classes_by_scheme = {
        "http": guarded(urllib3.HTTPConnectionPool),
        "https": guarded(urllib3.HTTPSConnectionPool),
    }
    # A proxy would look the host up for itself, and .netrc would sign in.
    session.trust_env = False
    for scheme in ("http://", "https://"):
        session.mount(scheme, adapter)


def is_web_address(text: object) -> bool:
    with suppress(ValueError):
        if isinstance(text, str) and text.isprintable() and re.fullmatch(r"https?://\S+", text):
            return bool(urlsplit(text).hostname) and urlsplit(text).port != 0
    return False
