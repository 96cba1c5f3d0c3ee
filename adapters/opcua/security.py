"""Loads a link's secrets and certificates, and decides whether a server is the one to trust."""

import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from adapters.errors import InputError
from adapters.opcua.problems import Unusable
from adapters.opcua.settings import OpcUaLink

_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "sign-and-encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_PEM_MARK = b"-----BEGIN"


class Security:
    """Everything is read on construction, so that a missing file or variable is an `InputError` at the start."""

    def __init__(self, link: OpcUaLink) -> None:
        self._link = link
        self._password = _secret(link.password_env)
        self._application_uri = "urn:trough-twin:monitor"
        self._policy = getattr(security_policies, f"SecurityPolicy{link.security_policy}")
        self._keys: tuple[x509.Certificate, x509.Certificate, RSAPrivateKey] | None = None
        if link.certificate and link.private_key and link.server_certificate:
            own = _certificate(link.certificate)
            key = _private_key(link.private_key, _secret(link.private_key_password_env))
            if key.public_key() != own.public_key():
                raise InputError(f"{link.private_key}: not the key of {link.certificate}. Give the pair made together")
            self._application_uri = _application_uri(own, link.certificate)
            self._keys = _certificate(link.server_certificate), own, key

    def check(self, endpoints: Sequence[ua.EndpointDescription]) -> None:
        """Raises `Unusable` unless the server offers the link's security with the trusted certificate."""
        link = self._link
        wanted = _MODES[link.security], (self._policy if self._keys else security_policies.SecurityPolicyNone).URI
        matching = [endpoint for endpoint in endpoints if (endpoint.SecurityMode, endpoint.SecurityPolicyUri) == wanted]
        if not matching:
            offers = ", ".join(sorted({_describe(endpoint) for endpoint in endpoints})) or "nothing"
            raise Unusable(f"does not offer this security, only: {offers}. Change security or security_policy")
        if not self._keys:
            return
        trusted, own, _ = self._keys
        presented = uacrypto.x509_from_der(matching[0].ServerCertificate)  # type: ignore[no-untyped-call]
        if presented != trusted:
            thumbprint = presented.fingerprint(hashes.SHA1()).hex() if presented else "none"
            raise Unusable(
                f"presents an untrusted certificate (thumbprint {thumbprint}): "
                f"if the server's own display confirms it, save it as {link.server_certificate} and restart"
            )
        for certificate, path in ((trusted, link.server_certificate), (own, link.certificate)):
            start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
            if not start <= datetime.now(UTC) <= end:
                raise Unusable(f"is not used: {path} is valid from {start:%F} to {end:%F}. Renew it, or set the clock")

    def apply(self, client: Client) -> None:
        """The channel is keyed to the trusted certificate, so no other server can complete the handshake."""
        client.application_uri = self._application_uri
        if self._keys:
            client.security_policy = self._policy(*self._keys, _MODES[self._link.security])
            client.uaclient.set_security(client.security_policy)
        if self._link.user and self._password:
            client.set_user(self._link.user)
            client.set_password(self._password)


def _describe(endpoint: ua.EndpointDescription) -> str:
    mode = next((name for name, mode in _MODES.items() if mode == endpoint.SecurityMode), "invalid")
    policy = (endpoint.SecurityPolicyUri or "").rpartition("#")[2].replace("_", "")
    return mode if mode == "none" else f"{mode} with {policy}"


def _secret(variable: str | None) -> str | None:
    if variable and not os.environ.get(variable):
        raise InputError(f"the environment variable {variable} is empty or not set: put the OPC UA password in it")
    return os.environ[variable] if variable else None


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path in the OPC UA source") from None


def _certificate(path: Path) -> x509.Certificate:
    data = _read(path)
    try:
        return x509.load_pem_x509_certificate(data) if _PEM_MARK in data else x509.load_der_x509_certificate(data)
    except ValueError:
        raise InputError(f"{path}: not a certificate. Give an X.509 certificate in PEM or DER form") from None


def _private_key(path: Path, password: str | None) -> RSAPrivateKey:
    data = _read(path)
    load = serialization.load_pem_private_key if _PEM_MARK in data else serialization.load_der_private_key
    try:
        key = load(data, password.encode() if password else None)
    except (ValueError, TypeError):
        key = None
    if not isinstance(key, RSAPrivateKey):
        raise InputError(
            f"{path}: cannot be opened. Give an RSA key in PEM or DER form, "
            "with the right password in private_key_password_env if it has one"
        )
    return key


def _application_uri(certificate: x509.Certificate, path: Path) -> str:
    """Servers require a client to call itself what its certificate calls it."""
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (x509.ExtensionNotFound, IndexError):
        raise InputError(f"{path}: names no application. Make it with a URI in its subjectAltName") from None
