"""An UM-Bridge server for the tip deflection of a tapered cantilever, on this machine's loopback.

python server.py                   serve until Ctrl-C
python server.py -- COMMAND ...    serve while the command runs
"""

import argparse
import socket
import subprocess
import sys
import threading
from typing import Any
from unittest import mock

import numpy as np
import umbridge
from aiohttp import web

LENGTH, WIDTH = 2.0, 0.05  # m


class Cantilever(umbridge.Model):
    def get_input_sizes(self, config: dict[str, Any]) -> list[int]:
        return [4]

    def get_output_sizes(self, config: dict[str, Any]) -> list[int]:
        return [1]

    def supports_evaluate(self) -> bool:
        return True

    def __call__(self, parameters: list[list[float]], config: dict[str, Any]) -> list[list[float]]:
        """The unit-load integral, by the midpoint rule on `segments` parts of the beam."""
        load, modulus, root_height, tip_height = parameters[0]
        from_tip = (np.arange(config["segments"]) + 0.5) / config["segments"]
        height = tip_height + (root_height - tip_height) * from_tip
        stiffness = modulus * WIDTH * height**3 / 12
        return [[float(load * LENGTH**3 * np.mean(from_tip**2 / stiffness))]]


def serve(listener: socket.socket) -> None:
    run_app = web.run_app

    def run_on_listener(app: web.Application, **_: Any) -> None:
        run_app(app, sock=listener, print=None, handle_signals=False)

    # serve_models takes no address, and would listen on every interface.
    with mock.patch.object(web, "run_app", run_on_listener):
        umbridge.serve_models([Cantilever("forward")])


def main() -> int:
    parser = argparse.ArgumentParser(description="Serve the cantilever on 127.0.0.1.")
    parser.add_argument("--port", type=int, default=4242)
    parser.add_argument("command", nargs="*", help="stop serving when this command ends")
    given = parser.parse_args()
    listener = socket.create_server(("127.0.0.1", given.port))
    print(f"Serving at http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    if not given.command:
        serve(listener)
        return 0
    threading.Thread(target=serve, args=[listener], daemon=True).start()
    return subprocess.call(given.command)


if __name__ == "__main__":
    sys.exit(main())
