"""Says why an OPC UA link is down, and what to do about it."""

import os
import socket

from asyncua.ua.uaerrors import UaStatusCodeError

from adapters.opcua.decoding import status_name
from adapters.opcua.settings import OpcUaLink

_LOGIN = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")
_SUBSCRIBING = ("BadTooManySubscriptions", "BadTooManyMonitoredItems", "BadServiceUnsupported")


class Unusable(Exception):
    """The server answers, but cannot be used. The text continues a sentence that starts with its URL."""


def explain(link: OpcUaLink, error: BaseException) -> str:
    if isinstance(error, Unusable):
        return f"{link.url} {error}"
    if isinstance(error, UaStatusCodeError):
        return f"{link.url} {_refusal(link, status_name(error.code))}"
    if isinstance(error, TimeoutError):
        return (
            f"no answer from {link.url} within {link.timeout_s:g} s: check the server and network, or raise timeout_s"
        )
    if isinstance(error, socket.gaierror):
        return f"cannot connect to {link.url} (unknown host name): check url"
    if isinstance(error, OSError) and error.errno:
        return f"cannot connect to {link.url} ({os.strerror(error.errno).lower()}): check url, and that the server runs"
    if isinstance(error, OSError):
        return f"the connection to {link.url} was closed: the server may be restarting; if this lasts, see its log"
    return f"{link.url} sent an answer that cannot be used ({type(error).__name__}): check url and the server's log"


def _refusal(link: OpcUaLink, status: str) -> str:
    if status in _LOGIN and link.user:
        return f"refuses user {link.user!r} or the password ({status}): check user and the variable {link.password_env}"
    if status in _LOGIN:
        return f"refuses anonymous clients ({status}): set user and password_env"
    if link.certificate and (status.startswith("BadCertificate") or status == "BadSecurityChecksFailed"):
        return (
            f"does not trust the monitor's certificate ({status}): "
            f"add {link.certificate} to the server's trusted certificates, and check both clocks"
        )
    if status in _SUBSCRIBING and link.mode == "subscribe":
        return f'refuses the subscription ({status}): set mode = "poll"'
    if status == "BadTooManySessions":
        return f"has no session free ({status}): close another client, or raise the server's limit"
    return f"refuses the request ({status}): see the server's log"
