"""A real InfluxDB server on loopback, with its files in a temporary folder."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import tomli_w
import urllib3

from tests.support import needs


class InfluxServer:
    """Started on entry and removed on exit. `stop` and `start` keep its address and data.

    Keyword arguments go to the [http] table of its configuration: `auth_enabled=True`, `max_body_size=1000`.
    """

    def __init__(self, **http):
        self._program = needs.program("influxd")
        self._http = {key.replace("_", "-"): value for key, value in http.items()}
        self._process = None

    def __enter__(self):
        self._temporary = tempfile.TemporaryDirectory(prefix="influxd-")
        self._folder = Path(self._temporary.name)
        self._port = needs.free_port()
        self.url = f"http://127.0.0.1:{self._port}"
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self.stop(kill=True)
        self._temporary.cleanup()

    @property
    def pid(self):
        return self._process.pid

    def start(self):
        config, log = self._folder / "influxdb.conf", self._folder / "influxd.log"
        config.write_text(tomli_w.dumps(self._config()))
        environment = {key: value for key, value in os.environ.items() if not key.startswith("INFLUXDB_")}
        with log.open("w") as output:
            self._process = subprocess.Popen(
                [self._program, "run", "-config", config], stdout=output, stderr=output, env=environment
            )
        deadline = time.monotonic() + 60
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"influxd did not start:\n{log.read_text()}")
            time.sleep(0.02)

    def stop(self, kill=False):
        if self._process is None:
            return
        if kill:
            self._process.kill()
        else:
            self._process.terminate()
        self._process.wait()
        self._process = None

    def restart(self):
        self.stop()
        self.start()

    def _answers(self):
        try:
            return urllib3.request("GET", f"{self.url}/ping", retries=False, timeout=1).status == 204
        except urllib3.exceptions.HTTPError:
            return False

    def _config(self):
        return {
            # Debian's build reads the first key, and the makers' own the second.
            "reporting-enabled": False,
            "reporting-disabled": True,
            "bind-address": "127.0.0.1:0",
            "meta": {"dir": str(self._folder / "meta")},
            "data": {"dir": str(self._folder / "data"), "wal-dir": str(self._folder / "wal")},
            "monitor": {"store-enabled": False},
            "http": {"bind-address": f"127.0.0.1:{self._port}", "log-enabled": False, **self._http},
        }
