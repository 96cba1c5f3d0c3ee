import asyncio
import math
import socket
from contextlib import asynccontextmanager

import pytest
from asyncua import Client, ua

from adapters.errors import InputError, RunError
from adapters.opcua.server import OpcUaServer
from adapters.opcua.settings import OpcUaLink, OpcUaPoint
from adapters.opcua.source import OpcUaSource
from tests.support.opcua import FIELD, OTHER, points, values

PLANT = points("t_in", "t_out") | {"dni": OpcUaPoint(node="i=7", namespace=OTHER)}


def link(url="opc.tcp://127.0.0.1:0/plant", **more):
    return OpcUaLink(protocol="opcua", url=url, namespace=FIELD, **more)


@asynccontextmanager
async def serving():
    server = OpcUaServer(link(), PLANT)
    await server.start()
    source = OpcUaSource(link(server.url), PLANT)
    try:
        yield server, source
    finally:
        await source.close()
        await server.stop()


def test_each_read_gives_exactly_what_was_just_published():
    async def scenario():
        async with serving() as (server, source):
            assert server.url.endswith("/plant")
            assert values(await source.read()) == dict.fromkeys(PLANT)
            for step in range(50):
                state = {"t_in": 293 + step / 7, "t_out": math.nan if step % 2 else step, "dni": 0}
                await server.publish(state | {"elsewhere": 1})
                assert values(await source.read()) == (state | {"t_out": None} if step % 2 else state)

    asyncio.run(scenario())


def test_nobody_may_write():
    async def scenario():
        async with serving() as (server, source):
            await server.publish({"t_in": 1})
            admin = Client(server.url)
            admin.set_user("admin")
            admin.set_password("anything")
            with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
                await admin.connect()
            async with Client(server.url) as client:
                node = client.get_node(ua.NodeId("t_in", await client.get_namespace_index(FIELD)))
                diagnostics = client.get_node(ua.ObjectIds.Server_ServerDiagnostics_EnabledFlag)
                for change in (node.write_value(2.0), diagnostics.write_value(True), client.delete_nodes([node])):
                    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                        await change
            assert (await source.read())["t_in"].value == 1

    asyncio.run(scenario())


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        server = OpcUaServer(link(f"opc.tcp://127.0.0.1:{taken.getsockname()[1]}"), PLANT)
        with pytest.raises(RunError, match="another program"):
            asyncio.run(server.start())


def test_two_points_cannot_share_a_node():
    with pytest.raises(InputError, match="t_in and again both use"):
        OpcUaServer(link(), PLANT | {"again": PLANT["t_in"]})


def test_a_link_that_asks_for_a_login_is_not_served_without_one():
    with pytest.raises(InputError, match="served anonymously"):
        OpcUaServer(link(user="me", password_env="PW", allow_unencrypted_password=True), PLANT)
