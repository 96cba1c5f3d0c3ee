from itertools import count

import pytest

from adapters.storage.influx import Influx
from adapters.storage.journal import Journal
from adapters.storage.settings import InfluxSettings
from tests.adapters.storage.proxy import Proxy
from tests.support.influx import InfluxServer

_databases = count()


@pytest.fixture(scope="session")
def server():
    with InfluxServer() as server:
        yield server


@pytest.fixture
def proxy(server):
    with Proxy(server.url) as proxy:
        yield proxy


@pytest.fixture
def settings(server):
    return InfluxSettings(url=server.url, database=f"twin{next(_databases)}")


@pytest.fixture
def proxied(settings, proxy):
    return settings.model_copy(update={"url": proxy.url, "org": "site"})


@pytest.fixture
def influx(settings):
    with Influx(settings) as influx:
        yield influx


@pytest.fixture(params=["settings", "proxied"], ids=["v1 route", "v2 route"])
def either_route(request):
    with Influx(request.getfixturevalue(request.param)) as influx:
        yield influx


@pytest.fixture
def journal(tmp_path):
    with Journal(tmp_path / "journal.sqlite", "plant") as journal:
        yield journal
