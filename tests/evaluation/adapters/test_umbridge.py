import json
import re
import socket
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import ClassVar

import numpy as np
import pytest

import adaptive_misc as am
from adaptive_misc.evaluation import UMBridgeModel, local_pool
from adaptive_misc.evaluation.runner import Runner

SERVER = """
import socket, sys, time, umbridge
from aiohttp import web

class Forward(umbridge.Model):
    def get_input_sizes(self, config): return [1, 1]
    def get_output_sizes(self, config): return [1] * config.get("vectors", 1)
    def supports_evaluate(self): return True
    def __call__(self, parameters, config):
        (a,), (b,) = parameters
        time.sleep(b if config.get("sleep") == "b" else config.get("sleep", 0))
        y = float("nan") if config.get("nan") else a + 2 * b + 1 / config["mesh"]
        return [[y], [a]][: config.get("vectors", 1)]

# serve_models would listen on every interface.
listener = socket.create_server(("127.0.0.1", int(sys.argv[2])))
run_app = web.run_app
web.run_app = lambda app, port: run_app(app, sock=listener, print=None)
print(listener.getsockname()[1], flush=True)
umbridge.serve_models([Forward("forward")], max_workers=int(sys.argv[1]))
"""


@contextmanager
def serving(workers, port=0):
    command = [sys.executable, "-c", SERVER, str(workers), str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f"http://127.0.0.1:{int(server.stdout.readline())}"
        finally:
            server.kill()


@pytest.fixture(scope="module")
def url():
    with serving(2) as url:
        yield url


@pytest.fixture(scope="module")
def serial_url():
    with serving(1) as url:
        yield url


def test_build_sends_alpha_in_the_config(url, variables):
    model = UMBridgeModel(url, levels=["mesh"])
    surrogate = am.build(model, variables, [np.array([1, 4])], lambda alpha: alpha[0], max_evaluations=30)
    assert surrogate.mean == pytest.approx(1.75)


def test_output_vectors_are_joined(url):
    model = UMBridgeModel(url + "/", config={"mesh": 2, "vectors": 2})
    assert model((), [[1, 2], [0, 0]]).tolist() == [[5.5, 1], [0.5, 0]]
    assert model.fingerprint != UMBridgeModel(url, config={"mesh": 3, "vectors": 2}).fingerprint


@pytest.mark.parametrize(
    ("settings", "mesh", "point", "message"),
    [
        ({}, 0, [1, 2], "the model failed.*HTTP 500"),
        ({}, 1, [1, 2, 3], "takes 2 inputs, but there are 3"),
        ({"name": "backward"}, 1, [1, 2], "ModelNotFound.*forward"),
        ({"config": {"nan": True}}, 1, [1, 2], "NaN"),
        ({"config": {"sleep": 600}, "timeout": 0.2}, 1, [1, 2], "time limit of 0.2 s"),
    ],
)
def test_errors_say_what_happened(url, settings, mesh, point, message):
    with pytest.raises(am.ModelError, match=message) as caught:
        UMBridgeModel(url, levels=["mesh"], **settings)((mesh,), [point])
    assert (caught.value.alpha, caught.value.point) == ((mesh,), point)


def test_a_server_that_stays_down_stops_the_build_and_is_no_bad_point(variables):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        model = UMBridgeModel(f"http://127.0.0.1:{deaf.getsockname()[1]}", outage=0.2)
        with pytest.raises(am.ModelError, match=r"cannot be reached.* 0\.2 s"):
            am.build(model, variables, max_evaluations=50, on_failure="skip")


def run(model, points, executor=None):
    runner = Runner(model, {}, executor=executor, on_failure="skip")
    outcome = runner.run({(1,): np.array([[0.0, b] for b in points])})
    return outcome.values[1,], outcome.seconds[1,], outcome.failures


def sleeper(url, **settings):
    """A model that takes b seconds, and gives 2 b + 1."""
    return UMBridgeModel(url, levels=["mesh"], config={"sleep": "b"}, **settings)


def test_a_server_that_goes_down_and_comes_back_costs_nothing(wait_until, caplog):
    with serving(1) as url:
        run(sleeper(url), [0])
    with ThreadPoolExecutor(1) as aside:
        running = aside.submit(run, sleeper(url), [0, 0])
        wait_until(lambda: "waiting for up to 60 s" in caplog.text)
        down = time.perf_counter()
        with serving(1, url.rpartition(":")[2]):
            outage = time.perf_counter() - down
            values, seconds, failures = running.result()
    assert (values.tolist(), failures) == ([1, 1], [])
    assert seconds[0] < outage


@pytest.mark.parametrize("pool", [None, ThreadPoolExecutor, local_pool])
def test_one_time_out_does_not_cause_the_next(serial_url, pool):
    with pool(2) if pool else nullcontext() as executor:
        values, seconds, failures = run(sleeper(serial_url, timeout=0.5, concurrency=1), [1.6, 0, 0], executor)
    assert [error.point for error in failures] == [[0, 1.6]]
    assert (values[1:] == 1).all()
    assert (seconds[1:] < 0.6).all()


def test_a_run_that_never_ends_stops_the_build():
    with serving(1) as url, pytest.raises(am.ModelError, match="still busy with a run that timed out"):
        run(sleeper(url, timeout=0.2, outage=0.1), [600, 0])


def test_time_in_the_queue_is_no_cost(serial_url):
    with ThreadPoolExecutor(8) as threads:
        _, seconds, failures = run(sleeper(serial_url, timeout=0.7), [0.15] * 10, threads)
    assert not failures
    assert np.median(seconds) < 0.29


class Mock(BaseHTTPRequestHandler):
    """Fails as the C++ server does for a = 1, hangs up for a = 2, and else says how many runs it has at once."""

    running: ClassVar = set()

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        ((a, b),) = request.get("input", [[0, 0]])
        if a == 2:
            return
        self.running.add(self)
        time.sleep(b)
        answer = {"inputSizes": [2], "output": [[len(self.running)]]}
        self.running.remove(self)
        self.send_response(500 if a == 1 else 200)
        self.send_header("EXCEPTION_WHAT", "mesh tangled")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def mock_url():
    with ThreadingHTTPServer(("127.0.0.1", 0), Mock) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize(("a", "message"), [(1, "HTTP 500.*mesh tangled"), (2, "hung up on this point 3 times")])
def test_failures_that_are_the_points_own(mock_url, a, message):
    (failure,) = Runner(UMBridgeModel(mock_url), {}, on_failure="skip").run({(): np.array([[a, 0.0], [0, 0]])}).failures
    assert re.search(message, failure.cause)


@pytest.mark.parametrize(("concurrency", "at_once"), [(None, 4), (2, 2)])
def test_a_parallel_server_is_kept_busy(mock_url, concurrency, at_once):
    with ThreadPoolExecutor(4) as threads:
        values, *_ = run(sleeper(mock_url, concurrency=concurrency), [0.3] * 3 * at_once, threads)
    assert values.max() == at_once


class Proxy(Mock):
    """Answers with the next of `statuses` in place of a run, and then for /Info `silences` times as if it were down."""

    statuses: ClassVar = []
    silences = left = 0

    def do_GET(self):
        Proxy.left -= 1
        self.send_response(502 if Proxy.left >= 0 else 200)
        self.end_headers()

    def do_POST(self):
        if self.path != "/Evaluate" or not self.statuses:
            return super().do_POST()
        self.rfile.read(int(self.headers["Content-Length"]))
        Proxy.left = Proxy.silences
        self.send_error(self.statuses.pop(0))


@pytest.fixture
def behind_proxy(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()

        def behind_proxy(statuses, points=1, silences=0, **settings):
            Proxy.statuses, Proxy.silences, Proxy.left = statuses, silences, 0
            return run(sleeper(f"http://127.0.0.1:{server.server_port}", **settings), [0] * points)[2]

        yield behind_proxy
        server.shutdown()


@pytest.mark.parametrize(
    ("statuses", "message"), [([504], "proxy gave up on this run"), ([502] * 3, "3 times .HTTP 502")]
)
def test_a_run_that_a_proxy_loses_has_failed(behind_proxy, statuses, message):
    (failure,) = behind_proxy(statuses, points=2)
    assert re.search(message, failure.cause)


def test_a_proxy_that_gives_up_on_every_run_stops_the_build(behind_proxy):
    with pytest.raises(am.ModelError, match="3 runs in a row"):
        behind_proxy([504] * 3, points=4)


def test_each_outage_has_its_own_time(behind_proxy, monkeypatch):
    clock = types.SimpleNamespace(now=1.0, perf_counter=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr("adaptive_misc.evaluation.adapters.umbridge.time", clock)
    assert not behind_proxy([503] * 4, silences=3, outage=1)
    with pytest.raises(am.ModelError, match="answers, but took no run in 1 s"):
        behind_proxy([503] * 99, outage=1)


def test_it_works_without_the_modules_that_windows_lacks(mock_url):
    code = f"""
import os, sys, subprocess, numpy, requests, pytest
sys.modules.update(fcntl=None, resource=None, pwd=None)
del os.getuid
from adaptive_misc.evaluation import UMBridgeModel
model = UMBridgeModel({mock_url!r}, timeout=0.3, concurrency=1)
pytest.raises(RuntimeError, model, (), [[0, 1]]).match("time limit")
assert model((), [[0, 0]]).shape == (1,)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
