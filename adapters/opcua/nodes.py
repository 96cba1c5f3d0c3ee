"""Names nodes by namespace URI, and finds them among a server's present namespaces."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from asyncua import ua

from adapters.errors import InputError
from adapters.opcua.settings import OpcUaLink, OpcUaPoint


class NodeName(NamedTuple):
    namespace: str
    node: str

    def resolve(self, namespaces: Sequence[str]) -> ua.NodeId:
        return ua.NodeId.from_string(f"ns={namespaces.index(self.namespace)};{self.node}")

    def __str__(self) -> str:
        return f"{self.node} in {self.namespace}"


def node_names(link: OpcUaLink, points: Mapping[str, OpcUaPoint]) -> dict[str, NodeName]:
    names = {}
    for signal, point in points.items():
        namespace = point.namespace or link.namespace
        if namespace is None:
            raise InputError(
                f"{signal}: {point.node} has no namespace. Give its URI as namespace, here or on the source"
            )
        names[signal] = NodeName(namespace, point.node)
    return names
