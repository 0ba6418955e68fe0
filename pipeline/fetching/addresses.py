"""Which addresses may be followed from a page or a redirect."""

import ipaddress
import socket
from contextlib import suppress
from urllib.parse import urlsplit

_LOCAL_SUFFIXES = (".localhost", ".local", ".internal", ".localdomain", ".lan", ".home.arpa")


def is_public(url: str, *, resolve: bool) -> bool:
    """Whether the address is HTTP(S) on the public internet. `resolve` also looks up where a name points."""
    try:
        parts = urlsplit(url)
        host, _ = (parts.hostname or "").rstrip("."), parts.port
    except ValueError:
        return False
    # Parsers disagree about where the host is when there are credentials, backslashes or escapes.
    if parts.scheme not in ("http", "https") or not host.isascii() or set(parts.netloc) & set("@\\% "):
        return False
    with suppress(OSError, ValueError):
        host = socket.inet_ntoa(socket.inet_aton(host))  # Short, octal and hexadecimal forms of IPv4.
    with suppress(ValueError):
        return _is_global(host)
    if "." not in host or host.endswith(_LOCAL_SUFFIXES):
        return False
    if not resolve:
        return True
    try:
        return all(_is_global(str(found[4][0])) for found in socket.getaddrinfo(host, None))
    except (OSError, UnicodeError):
        return True  # The request will fail, and say why.


def _is_global(host: str) -> bool:
    address = ipaddress.ip_address(host)
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_global and not address.is_multicast
