"""The way to a service: through which proxy, with which certificates, and at which of its addresses."""

import ipaddress
import os
import ssl
from contextlib import suppress
from functools import partial
from urllib.request import getproxies, proxy_bypass

import httpx

from cellfate._errors import Error

# Shorter than the time after which a server closes an idle connection.
_LIMITS = httpx.Limits(keepalive_expiry=2)


def _is_named_localhost(host: str) -> bool:
    return f".{host}".removesuffix(".").endswith(".localhost")


def _is_this_machine(host: str) -> bool:
    with suppress(ValueError):
        address = ipaddress.ip_address(host)
        address = getattr(address, "ipv4_mapped", None) or address
        return address.is_loopback or address.is_unspecified
    return _is_named_localhost(host)


def proxy_for(url: httpx.URL) -> str | None:
    """The system's. A proxy cannot reach this machine's own services, and must not see their keys."""
    proxies = {} if _is_this_machine(url.host) else getproxies()
    if not (proxy := proxies.get(url.scheme) or proxies.get("all")):
        return None
    exempt = {entry.strip() for entry in proxies.get("no", "").split(",")}
    place = url.netloc.decode()
    if exempt & {"*", url.host, f"{url.scheme}://{url.host}", f"{url.scheme}://{place}"} or proxy_bypass(
        place
    ):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _certificates() -> ssl.SSLContext:
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        name = "SSL_CERT_FILE" if os.environ.get("SSL_CERT_FILE") else "SSL_CERT_DIR"
        raise Error(
            f"The certificates at {os.environ.get(name)!r} cannot be read: {error.strerror or error}. "
            f"Correct {name}, or unset it."
        ) from None


def transport_to(url: httpx.URL) -> httpx.BaseTransport:
    # Certificates are slow to load. Plain HTTP has no use for them, as no redirect is followed.
    transport = partial(httpx.HTTPTransport, verify=url.scheme == "https" and _certificates(), limits=_LIMITS)
    if _is_named_localhost(url.host):
        # Windows tries IPv6 first, and takes 2 s to see that `cellfate serve` listens on IPv4.
        return _FirstThatConnects(transport(local_address="0.0.0.0"), transport())
    advice = f"To go round it, add {url.host} to NO_PROXY."
    try:
        return transport(proxy=proxy_for(url))
    except ImportError:
        raise Error(
            f'This system has a SOCKS proxy, which needs: pip install "httpx[socks]". {advice}'
        ) from None
    except (ValueError, httpx.InvalidURL):
        # Its address is not quoted, as it may hold a password.
        raise Error(
            "The address of this system's proxy, in HTTP_PROXY, HTTPS_PROXY or ALL_PROXY, cannot be used. "
            f"It should read http://host:port or socks5://host:port. {advice}"
        ) from None


class _FirstThatConnects(httpx.BaseTransport):
    def __init__(self, *transports: httpx.BaseTransport) -> None:
        self._transports = transports

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        first, second = self._transports
        try:
            return first.handle_request(request)
        except httpx.ConnectError:
            response = second.handle_request(request)
            self._transports = second, first
            return response

    def close(self) -> None:
        for transport in self._transports:
            transport.close()
