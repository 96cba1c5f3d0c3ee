import subprocess
import sys

import pytest
from pydantic import ValidationError

from adapters.storage.settings import InfluxSettings


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"url": "127.0.0.1:8086"}, "such as http"),
        ({"url": "http://127.0.0.1:port"}, "such as http"),
        ({"url": "http://me:hunter2@127.0.0.1"}, "credentials go in"),
        ({"url": "http://127.0.0.1?p=hunter2"}, "credentials go in"),
        ({"token_env": "hunter2=="}, "not the secret itself"),
        ({"token": "hunter2"}, "Extra inputs"),
        ({"username": "me"}, "both or neither"),
        ({"token_env": "A", "username": "me", "password_env": "B"}, "not both"),
        ({"database": "a/b"}, "no slash"),
        ({"database": ""}, "needs a name"),
        ({"timeout_s": 0}, "greater than 0"),
    ],
)
def test_wrong_settings_are_explained_without_echoing_a_secret(changes, reason):
    with pytest.raises(ValidationError, match=reason) as caught:
        InfluxSettings(**{"url": "http://127.0.0.1:8086", "database": "twin"} | changes)
    assert "hunter2" not in str(caught.value)


def test_the_settings_and_the_journal_do_not_load_the_influxdb_client():
    code = "import sys, adapters.storage.settings, adapters.storage.journal; print('influxdb_client' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
