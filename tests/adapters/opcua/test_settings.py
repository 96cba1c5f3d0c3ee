import subprocess
import sys

import pytest
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.opcua.nodes import node_names
from adapters.opcua.settings import OpcUaLink, OpcUaPoint

LINK = {"protocol": "opcua", "url": "opc.tcp://127.0.0.1:4840"}


@pytest.mark.parametrize("node", ['s="DB 1"."T;°C"', "i=1042", "g=09087e75-8e5e-499b-954f-f2a9603db28a", "b=AAEC"])
def test_each_kind_of_identifier_resolves_in_its_own_namespace(node):
    link = OpcUaLink(**LINK, namespace="urn:a")
    names = node_names(link, {"x": OpcUaPoint(node=node), "y": OpcUaPoint(node=node, namespace="urn:b")})
    resolved = [name.resolve(["standard", "urn:b", "urn:a"]).to_string() for name in names.values()]
    assert resolved == [f"ns=2;{node}", f"ns=1;{node}"]


@pytest.mark.parametrize(
    ("node", "message"),
    [("ns=2;s=T", "index can change"), ("Loop1.TOut", "s=Loop1.TOut"), ("i=4294967296", "i=1042"), ("b=A", "Base64")],
)
def test_an_unusable_node_is_refused(node, message):
    with pytest.raises(ValidationError, match=message):
        OpcUaPoint(node=node)


def test_a_point_needs_a_namespace_from_somewhere():
    with pytest.raises(InputError, match="t_out: s=T has no namespace"):
        node_names(OpcUaLink(**LINK), {"t_out": OpcUaPoint(node="s=T")})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"url": "http://127.0.0.1:4840"}, "opc.tcp"),
        ({"url": "opc.tcp://127.0.0.1"}, "host and port"),
        ({"url": "opc.tcp://me:hunter2@127.0.0.1:4840"}, "password_env"),
        ({"user": "me", "password": "hunter2"}, "Extra inputs"),
        ({"user": "me", "password_env": "hunter2"}, "not the secret"),
        ({"user": "me"}, "both user and password_env"),
        ({"user": "me", "password_env": "PW"}, "could be read on the network"),
        ({"security": "sign", "certificate": "a.der"}, "needs private_key and server_certificate"),
        ({"server_certificate": "a.der"}, "not used without security"),
    ],
)
def test_an_unusable_link_is_refused_without_showing_a_secret(table, message):
    with pytest.raises(ValidationError, match=message) as refusal:
        OpcUaLink.model_validate(LINK | table)
    assert "hunter2" not in str(refusal.value)


def test_settings_load_without_the_protocol_library():
    code = "import sys, adapters.opcua.settings; sys.exit('asyncua' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
