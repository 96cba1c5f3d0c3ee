"""Serves a simulated plant's values over OPC UA."""

import logging
import math
from collections.abc import Mapping
from datetime import UTC
from urllib.parse import urlsplit

from asyncua import ua
from asyncua.crypto.permission_rules import SimpleRoleRuleset, User
from asyncua.server.server import Server
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import UaStatusCodeError

from adapters.controls import Controls
from adapters.errors import InputError, RunError
from adapters.opcua.nodes import NodeName, node_names
from adapters.opcua.settings import OpcUaLink, OpcUaPoint
from adapters.opcua.writes import CheckedWrites, OneUser

logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

_WRITE = ua.NodeId(ua.Int32(ObjectIds.WriteRequest_Encoding_DefaultBinary))
_CALL = ua.NodeId(ua.Int32(ObjectIds.CallRequest_Encoding_DefaultBinary))
_SENSOR_FAILURE = ua.StatusCode(ua.UInt32(StatusCodes.BadSensorFailure))
_NO_VALUE_YET = ua.StatusCode(ua.UInt32(StatusCodes.BadWaitingForInitialData))


class _NoChanges(SimpleRoleRuleset):
    """An ordinary user's rights, less calling methods, and less writing unless there are controls."""

    def __init__(self, has_controls: bool) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._refused = {_CALL} if has_controls else {_CALL, _WRITE}

    def check_validity(self, user: User, action_type_id: ua.NodeId, body: object) -> bool:
        allowed: bool = super().check_validity(user, action_type_id, body)  # type: ignore[no-untyped-call]
        return allowed and action_type_id not in self._refused


class OpcUaServer:
    """The far end of a link: an `OpcUaSource` with the same points reads what is published here."""

    def __init__(self, link: OpcUaLink, points: Mapping[str, OpcUaPoint], controls: Controls | None = None) -> None:
        if link.security != "none" or link.user:
            raise InputError(f"{link.url}: the simulated plant is served anonymously. Remove security and user")
        self._names = node_names(link, points)
        owners: dict[NodeName, str] = {}
        for signal, name in self._names.items():
            if owners.setdefault(name, signal) != signal:
                raise InputError(f"{owners[name]} and {signal} both use the node {name}: rename one of them")
        self._controls = controls
        self._server: Server | None = None
        self._nodes: dict[str, ua.NodeId] = {}
        self._values = {signal: ua.DataValue(StatusCode=_NO_VALUE_YET) for signal in points}
        self.url = link.url
        """If the link's port is 0, `start` picks a free one and keeps it across restarts."""

    async def start(self) -> None:
        server = await self._build()
        try:
            await server.start()
        except OSError as error:
            raise RunError(
                f"cannot serve OPC UA on {self.url}: another program may be using it, or it needs privileges "
                "or is not on this machine. Choose another port"
            ) from error
        self._server = server
        if server.bserver:
            parts = urlsplit(self.url)
            self.url = parts._replace(netloc=f"{parts.netloc.rpartition(':')[0]}:{server.bserver.port}").geturl()
            for endpoint in server.iserver.endpoints:
                endpoint.EndpointUrl = self.url
                endpoint.Server.DiscoveryUrls = [self.url]

    async def publish(self, values: Mapping[str, float]) -> None:
        """Sets these values. Other points keep theirs, and names that are not points are ignored."""
        now = ua.DateTime.now(UTC)
        for signal in values.keys() & self._values.keys():
            data = ua.DataValue(
                ua.Variant(float(values[signal]), ua.VariantType.Double), SourceTimestamp=now, ServerTimestamp=now
            )
            if not math.isfinite(values[signal]):
                data.StatusCode = _SENSOR_FAILURE
            self._values[signal] = data
            if self._server:
                await self._server.write_attribute_value(self._nodes[signal], data)

    async def stop(self) -> None:
        if self._server:
            server, self._server = self._server, None
            await server.stop()

    async def _build(self) -> Server:
        login = self._controls.login if self._controls else None
        server = Server(user_manager=OneUser(login) if login else None)
        await server.init()
        await server.set_application_uri("urn:trough-twin:simulated-plant")
        server.set_server_name("Trough Twin simulated plant")
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity], _NoChanges(bool(self._controls)))
        server.set_identity_tokens([ua.AnonymousIdentityToken, *([ua.UserNameIdentityToken] if login else [])])
        server.allow_remote_admin(False)
        for signal, name in self._names.items():
            index = await server.register_namespace(name.namespace)
            node = self._nodes[signal] = name.resolve(await server.get_namespace_array())
            try:
                await server.nodes.objects.add_variable(node, ua.QualifiedName(signal, index), 0.0)
            except UaStatusCodeError as error:
                raise InputError(f"{signal}: the node {name} belongs to the server itself. Choose another") from error
            await server.write_attribute_value(node, self._values[signal])
        if self._controls:
            names = {node: signal for signal, node in self._nodes.items() if signal in self._controls.ranges}
            for node in names:
                await server.get_node(node).set_writable()
            server.iserver.attribute_service = CheckedWrites(server.iserver.aspace, self._controls, names)
        return server
