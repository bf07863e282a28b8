"""Proxies, gateways and certificates. Every server here is a mock on loopback."""

import os
import socket
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

import cellfate
from cellfate._network import proxy_for, transport_to

# It is only ever named to a mock proxy, or refused before anything is sent.
ELSEWHERE = "lab.invalid"


@pytest.fixture(autouse=True)
def no_settings_of_this_machine(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("SSL_CERT_"):
            monkeypatch.delenv(name)


@pytest.fixture
def mock():
    """`mock(status, **headers)` gives the address of a server that answers so, and its requests."""

    def start(status, host="127.0.0.1", **headers):
        seen = []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                seen.append(self.path)
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(b'{"version": "mock"}')

            def log_message(self, *_):
                pass

        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        server = stack.enter_context(
            type("Server", (HTTPServer,), {"address_family": family})((host, 0), Handler)
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        stack.callback(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}", seen

    with ExitStack() as stack:
        yield start


def refusal(url):
    with pytest.raises(cellfate.Error) as caught:
        cellfate.connect(url, key="s3cret").health()
    assert "s3cret" not in str(caught.value)
    return caught.value


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "LOCALHOST"])
@pytest.mark.parametrize("variable", ["HTTP_PROXY", "all_proxy"])
def test_a_request_for_this_machine_never_goes_to_the_proxy(mock, monkeypatch, host, variable):
    (service, served), (proxy, passed) = mock(200), mock(502)
    monkeypatch.setenv(variable, proxy)
    monkeypatch.setenv("SSL_CERT_FILE", "/no/such/file")
    monkeypatch.setenv("HTTPS_PROXY", proxy.replace("http", "socks4"))
    assert cellfate.connect(service.replace("127.0.0.1", host), key="s3cret").health().version == "mock"
    assert (served, passed) == (["/health"], [])


def test_a_request_for_another_machine_does(mock, monkeypatch):
    proxy, passed = mock(200)
    monkeypatch.setenv("HTTP_PROXY", proxy.removeprefix("http://"))
    assert cellfate.connect(ELSEWHERE).health().version == "mock"
    assert passed == [f"http://{ELSEWHERE}/health"]


@pytest.mark.parametrize("entry", [ELSEWHERE, ".invalid", f"a, http://{ELSEWHERE}", "a,*"])
def test_no_proxy_is_honoured_even_where_the_proxy_is_unusable(mock, monkeypatch, entry):
    url = httpx.URL(f"http://{ELSEWHERE}:8000")
    monkeypatch.setenv("ALL_PROXY", mock(502)[0].replace("http", "socks4"))
    assert proxy_for(url)
    monkeypatch.setenv("NO_PROXY", entry)
    assert proxy_for(url) is None
    transport_to(url).close()


@pytest.mark.parametrize("listening", ["127.0.0.1", "::1"])
def test_localhost_is_tried_by_ipv4_first(mock, monkeypatch, listening):
    try:
        service, _ = mock(200, listening)
    except OSError:
        pytest.skip("This machine has no IPv6.")
    tried, connect = [], socket.socket.connect

    def as_on_windows(host, port, *_):
        kinds = ((socket.AF_INET6, "::1"), (socket.AF_INET, "127.0.0.1"))
        return [(family, socket.SOCK_STREAM, 0, "", (address, port)) for family, address in kinds]

    monkeypatch.setattr(socket, "getaddrinfo", as_on_windows)
    monkeypatch.setattr(socket.socket, "connect", lambda own, to: tried.append(to[0]) or connect(own, to))
    client = cellfate.connect(service.replace("127.0.0.1", "localhost"))
    assert client.health().version == client.health().version == "mock"
    assert tried == (["127.0.0.1"] * 2 if listening == "127.0.0.1" else ["127.0.0.1", "::1", "::1"])


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (502, "could not reach the service"),
        (504, "gave up waiting"),
        (413, "too large"),
        (407, "asks for a login"),
        (403, "refused the request with 403"),
        (404, "is no cellfate service"),
    ],
)
def test_an_answer_of_a_proxy_is_told_apart(mock, monkeypatch, status, words):
    address, _ = mock(status)
    error = refusal(address)
    assert (error.status, words in str(error), "NO_PROXY" in str(error)) == (status, True, False)
    monkeypatch.setenv("HTTP_PROXY", address)
    assert f"add {ELSEWHERE} to NO_PROXY" in str(refusal(ELSEWHERE))


def test_a_redirect_is_named_and_not_followed(mock):
    target, served = mock(200)
    assert f"redirects to '{target}/lab'" in str(refusal(mock(308, Location=f"{target}/lab/health")[0]))
    assert not served


@pytest.mark.parametrize(
    ("variable", "value", "words"),
    [
        ("ALL_PROXY", "socks5://me:s3cret@{proxy}", "httpx[socks]"),
        ("ALL_PROXY", "socks://me:s3cret@{proxy}", "cannot be used"),
        ("HTTPS_PROXY", "http://me:s3cret@{proxy}x", "cannot be used"),
        ("SSL_CERT_FILE", "/no/such/file", "Correct SSL_CERT_FILE"),
        ("SSL_CERT_FILE", __file__, "Correct SSL_CERT_FILE"),
    ],
)
def test_a_faulty_setting_is_named(mock, monkeypatch, variable, value, words):
    monkeypatch.setitem(sys.modules, "socksio", None)
    proxy = mock(502)[0].removeprefix("http://")
    monkeypatch.setenv("ALL_PROXY", proxy)
    monkeypatch.setenv(variable, value.format(proxy=proxy))
    assert words in str(refusal(f"https://{ELSEWHERE}"))
