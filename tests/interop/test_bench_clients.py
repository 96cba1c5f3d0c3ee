"""Clients that are not ours control a bench."""

import json
import re
import subprocess
import time
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.bench import bench_plant, waiting_bench, write_scenario

pytestmark = pytest.mark.interop

HERE = Path(__file__).parent
PATIENT = {"bench.watchdog_s": 1e6}  # so that only the flow can cool the outlet


def mbpoll(target, *arguments, write=()):
    *how, place = target
    command = [needs.program("mbpoll"), *how, "-1", "-B", "-o", "5", *arguments, place, *write]
    return subprocess.run(command, capture_output=True, text=True, timeout=30)


def outlet(target):
    return float(re.search(r"\[11\]:\s*(\S+)", mbpoll(target, "-t", "3:float", "-r", "11").stdout)[1])


@pytest.fixture
def serial_pair(tmp_path):
    ends = tmp_path / "bench-end", tmp_path / "plc-end"
    with subprocess.Popen([needs.program("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]) as socat:
        for _ in range(200):
            if not all(end.exists() for end in ends):
                time.sleep(0.05)
        yield ends
        socat.terminate()


def test_mbpoll_changes_the_flow_and_sees_the_outlet_respond(tmp_path, serial_pair):
    plant, port, _ = bench_plant(tmp_path, PATIENT | {"sources.plc.parity": "N"})
    scenario = write_scenario(tmp_path, duration_s=20000, weather={})
    tcp, rtu = ["-p", str(port), "127.0.0.1"], ["-m", "rtu", "-P", "none", str(serial_pair[1])]
    with waiting_bench(plant, scenario, tmp_path / "out", "--speed", "100", "--serial", serial_pair[0]):
        before = outlet(rtu)
        assert "Illegal data value" in mbpoll(tcp, "-t", "4:float", "-r", "1", write=["99"]).stderr
        assert "Illegal data address" in mbpoll(tcp, "-t", "4:float", "-r", "11", write=["1"]).stderr  # no control
        assert "Illegal data address" in mbpoll(tcp, "-t", "4", "-r", "1", write=["1"]).stderr  # half a float
        assert mbpoll(rtu, "-t", "4:float", "-r", "1", write=["11"]).returncode == 0
        assert mbpoll(tcp, "-t", "4:float", "-r", "1", write=["11.5"]).returncode == 0
        assert any(outlet(tcp) < before - 10 or time.sleep(0.1) for _ in range(300))


def test_node_opcua_controls_only_with_the_login(tmp_path, monkeypatch):
    node = needs.program("node")
    if not (HERE / "node_modules" / "node-opcua").is_dir():
        needs.absent("node-opcua is not installed: npm install --prefix tests/interop")
    monkeypatch.setenv("BENCH_PASSWORD", "correct horse")
    plant, port, url = bench_plant(tmp_path, PATIENT | {"bench.user": "plc", "bench.password_env": "BENCH_PASSWORD"})
    with waiting_bench(
        plant, write_scenario(tmp_path, duration_s=20000, weather={}), tmp_path / "out", "--speed", "100"
    ):
        assert (
            "Illegal function" in mbpoll(["-p", str(port), "127.0.0.1"], "-t", "4:float", "-r", "1", write=["5"]).stderr
        )
        command = [node, HERE / "opcua_client.js", tmp_path / "pki", url, "plc", "correct horse"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout.splitlines()[-1])
    assert report.pop("after") < report.pop("before") - 10
    refused = {
        "anonymous": "BadUserAccessDenied",
        "admin": "no session",
        "sensor": "BadNotWritable",
        "beyond": "BadOutOfRange",
    }
    assert report == refused | {"flow": "Good"}
