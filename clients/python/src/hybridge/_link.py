"""Where the peer listens, and how to get a gRPC channel to it."""

import codecs
import ipaddress
import math
import os
import socket
import time
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import grpc

from ._errors import Error, ErrorKind

MESSAGE_BYTES = 16 << 20
_CREDENTIAL_BYTES = 1 << 20
_TOKEN_VARIABLE = "HYBRIDGE_TOKEN"
#: In seconds: the pause between two attempts to dial, and the least and most that one waits for the host.
_RETRY_PAUSE = 0.05
_SHORTEST_ATTEMPT, _LONGEST_ATTEMPT = 0.5, 5.0
#: gRPC's settings are C ints. A keep-alive interval of this many milliseconds means none.
_NEVER = 2**31 - 1

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Link:
    """How to reach the other side, or a relay. The fields are the flags of the `hybridge` command.

    Beyond the loopback interface, a link needs `tls_ca` and either a token or a client certificate, or
    else `insecure`.
    """

    #: `HOST:PORT`, a bare `PORT` on the loopback interface, or `unix:PATH`.
    address: str
    _: KW_ONLY
    #: For how many seconds to keep dialling.
    connect_timeout: float = 30
    #: For how many seconds the peer may show no sign of life. 0 is for ever, as a debugger needs.
    peer_timeout: float = 30
    #: The authority that signed the listener's certificate, as PEM. It turns TLS on.
    tls_ca: File | None = None
    #: This side's certificate chain and its private key, as PEM.
    tls_cert: File | None = None
    tls_key: File | None = None
    #: The name in the listener's certificate, if that is not the host dialled.
    tls_name: str | None = None
    #: A file with the token. Without one, the environment variable HYBRIDGE_TOKEN is read.
    token_file: File | None = None
    #: Allows any address with no protection.
    insecure: bool = False

    def __post_init__(self) -> None:
        if not (self.connect_timeout >= 0 and self.peer_timeout >= 0):
            raise ValueError("a timeout is a number of seconds that is not negative")


class _Target(NamedTuple):
    family: socket.AddressFamily
    address: str | tuple[str, int]

    def uri(self) -> str:
        if isinstance(self.address, str):
            # gRPC reads the path as part of a URI.
            return "unix:" + "".join(f"%{byte:02X}" for byte in os.fsencode(self.address))
        host, port = self.address
        return f"ipv6:[{host}]:{port}" if ":" in host else f"ipv4:{host}:{port}"


def dial(link: Link) -> tuple[grpc.Channel, tuple[tuple[str, str], ...]]:
    """A channel to a listener that is there, and the metadata for the call."""
    host, port = _split(link.address)
    token, credentials = _token(link), _credentials(link)
    if credentials and port is None:
        raise _refused(f"TLS is for HOST:PORT addresses; {link.address} is closed to other users without it")
    is_protected = credentials is not None and bool(token or link.tls_cert)
    uri = _await_listener(link, host, port, may_leave_machine=is_protected or link.insecure).uri()
    options: list[tuple[str, int | str]] = [
        ("grpc.max_receive_message_length", MESSAGE_BYTES),
        ("grpc.enable_http_proxy", 0),
        # Or a run would inherit the connection, and the back-off, of an earlier one to the same address.
        ("grpc.use_local_subchannel_pool", 1),
        *_keep_alive(link.peer_timeout),
    ]
    if credentials:
        options.append(("grpc.ssl_target_name_override", link.tls_name or host))
        channel = grpc.secure_channel(uri, credentials, options)
    else:
        channel = grpc.insecure_channel(uri, [*options, ("grpc.default_authority", "localhost")])
    return channel, (("authorization", f"Bearer {token}"),) if token else ()


def _refused(message: str) -> Error:
    return Error(ErrorKind.REFUSED, message)


def _split(address: str) -> tuple[str, int | None]:
    """A host and a port, or the path of a Unix socket."""
    if address.startswith("shm:"):
        raise _refused(
            f"`{address}` is shared memory, and this client has only gRPC: use HOST:PORT or unix:PATH"
        )
    if address.startswith("unix:") and (path := address.removeprefix("unix:").removeprefix("//")):
        return path, None
    host, _, port = address.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 2**16) or "/" in host:
        raise _refused(f"`{address}` is no address: write HOST:PORT with a port up to 65535, or unix:PATH")
    return host.strip("[]") or "127.0.0.1", int(port)


def _await_listener(link: Link, host: str, port: int | None, *, may_leave_machine: bool) -> _Target:
    """Tries a plain connection until one is taken.

    gRPC's own retries cannot tell a listener that is not there yet from a bad certificate, which no waiting
    cures. And the address that has been checked here is then the very one that gRPC dials.
    """
    deadline = time.monotonic() + link.connect_timeout
    while True:
        try:
            *others, last = _resolve(link, host, port, may_leave_machine)
            for target in others:
                try:
                    return _probe(target, deadline)
                except OSError:
                    continue
            return _probe(last, deadline)
        except (PermissionError, UnicodeError) as error:
            raise Error(ErrorKind.PEER, f"cannot join {link.address}: {error}") from None
        except OSError as error:
            if time.monotonic() >= deadline:
                message = f"no peer answered at {link.address} within {link.connect_timeout:g} s: {error}"
                raise Error(ErrorKind.PEER, message) from None
        time.sleep(_RETRY_PAUSE)


def _resolve(link: Link, host: str, port: int | None, may_leave_machine: bool) -> list[_Target]:
    if port is None:
        return [_Target(socket.AF_UNIX, host)]
    found = [
        (entry[0], str(entry[4][0])) for entry in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    ]
    if not may_leave_machine and not all(ipaddress.ip_address(number).is_loopback for _, number in found):
        raise _refused(
            f"{link.address} is not a loopback address, so the link needs TLS and a way to tell who calls: "
            "give tls_ca, and a token or tls_cert and tls_key. A token comes from token_file or "
            f"{_TOKEN_VARIABLE}. On a network that you trust, insecure=True does without"
        )
    return [_Target(family, (number, port)) for family, number in found]


def _probe(target: _Target, deadline: float) -> _Target:
    with socket.socket(target.family) as probe:
        probe.settimeout(min(max(deadline - time.monotonic(), _SHORTEST_ATTEMPT), _LONGEST_ATTEMPT))
        probe.connect(target.address)
    return target


def _keep_alive(peer_timeout: float) -> list[tuple[str, int]]:
    """The silence after which a ping is sent, and the time for its answer, add up to the timeout."""
    total = math.ceil(min(1000 * peer_timeout, _NEVER))
    interval, patience = (max(total // 8, 1), total - total // 8) if total else (_NEVER, _NEVER)
    return [
        ("grpc.keepalive_time_ms", interval),
        ("grpc.keepalive_timeout_ms", patience),
        ("grpc.http2.ping_timeout_ms", patience),
        ("grpc.http2.max_pings_without_data", 0),
    ]


def _credentials(link: Link) -> grpc.ChannelCredentials | None:
    if (link.tls_cert is None) != (link.tls_key is None):
        raise _refused("tls_cert and tls_key go together")
    if link.tls_ca is None:
        if link.tls_cert is not None:
            raise _refused("a link with tls_cert also needs tls_ca, to check the listener")
        if link.tls_name is not None:
            raise _refused("a link with tls_name also needs tls_ca, which turns TLS on")
        return None
    return grpc.ssl_channel_credentials(
        _pem(link.tls_ca, "CERTIFICATE"),
        _pem(link.tls_key, "PRIVATE KEY"),
        _pem(link.tls_cert, "CERTIFICATE"),
    )


def _pem(path: File | None, label: str) -> bytes | None:
    if path is None:
        return None
    text = _read(path)
    if f"{label}-----" not in text:
        raise _refused(f"{path} holds no {label.lower()} in PEM form")
    return text.encode()


def _token(link: Link) -> str | None:
    text = os.environ.get(_TOKEN_VARIABLE) or None if link.token_file is None else _read(link.token_file)
    if text is None:
        return None
    token = text.strip()
    if not token or not all("!" <= character <= "~" for character in token):
        raise _refused(
            f"{link.token_file or _TOKEN_VARIABLE}: a token is one word of printable ASCII characters"
        )
    return token


def _read(path: File) -> str:
    """Reads a file of ASCII text, however an editor or a shell has saved it."""
    try:
        with open(path, "rb") as file:
            data = file.read(_CREDENTIAL_BYTES + 1)
    except OSError as error:
        raise _refused(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _CREDENTIAL_BYTES:
        raise _refused(f"{path} is larger than the limit of 1 MiB")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
