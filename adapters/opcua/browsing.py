"""Finds the variables of a server."""

from collections import deque
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass

from asyncua import ua
from asyncua.common.node import Node
from asyncua.ua.object_ids import ObjectIds

from adapters.opcua.decoding import decode
from adapters.opcua.nodes import NodeName
from adapters.readings import Reading


@dataclass(frozen=True)
class Variable:
    path: tuple[str, ...]
    name: NodeName
    reading: Reading


async def variables(top: Node, namespaces: Sequence[str], depth: int) -> AsyncIterator[Variable]:
    """Each once, by its shortest path. The standard's own nodes and those of other servers are left out."""
    waiting: deque[tuple[Node, tuple[str, ...]]] = deque([(top, ())])
    seen: set[NodeName] = set()
    while waiting:
        parent, above = waiting.popleft()
        for child in await parent.get_references(
            ObjectIds.HierarchicalReferences, ua.BrowseDirection.Forward, ua.NodeClass.Unspecified
        ):
            found = child.NodeId
            if getattr(found, "ServerIndex", 0) or not 0 < found.NamespaceIndex < len(namespaces):
                continue
            node = Node(top.session, ua.NodeId(found.Identifier, found.NamespaceIndex))
            name = NodeName(namespaces[found.NamespaceIndex], node.nodeid.to_string().partition(";")[2])
            if name in seen:
                continue
            seen.add(name)
            path = (*above, child.BrowseName.Name or name.node)
            if child.NodeClass == ua.NodeClass.Variable:
                yield Variable(path, name, decode(name, await node.read_data_value(raise_on_bad_status=False)))
            if len(path) < depth and child.NodeClass in (ua.NodeClass.Object, ua.NodeClass.Variable):
                waiting.append((node, path))
