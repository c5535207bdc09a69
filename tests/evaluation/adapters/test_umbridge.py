import socket
import subprocess
import sys

import numpy as np
import pytest

import adaptive_misc as am
from adaptive_misc.evaluation import UMBridgeModel

SERVER = """
import socket, time, umbridge
from aiohttp import web

class Forward(umbridge.Model):
    def get_input_sizes(self, config): return [1, 1]
    def get_output_sizes(self, config): return [1] * config.get("vectors", 1)
    def supports_evaluate(self): return True
    def __call__(self, parameters, config):
        (a,), (b,) = parameters
        time.sleep(config.get("sleep", 0))
        y = float("nan") if config.get("nan") else a + 2 * b + 1 / config["mesh"]
        return [[y], [a]][: config.get("vectors", 1)]

# serve_models would listen on every interface.
listener = socket.create_server(("127.0.0.1", 0))
run_app = web.run_app
web.run_app = lambda app, port: run_app(app, sock=listener, print=None)
print(listener.getsockname()[1], flush=True)
umbridge.serve_models([Forward("forward")], max_workers=2)
"""


@pytest.fixture(scope="module")
def url():
    command = [sys.executable, "-c", SERVER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f"http://127.0.0.1:{int(server.stdout.readline())}"
        finally:
            server.kill()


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


def test_server_that_is_down():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(am.ModelError, match="cannot be reached"):
            UMBridgeModel(f"http://127.0.0.1:{deaf.getsockname()[1]}")((), [[1.0]])
