import gc

import pytest


@pytest.fixture(autouse=True)
def nothing_is_logged(caplog):
    """Library warnings and asyncio's reports of stray exceptions would land on an operator's terminal."""
    yield
    gc.collect(1)
    assert [record.getMessage() for record in (*caplog.get_records("call"), *caplog.records)] == []
