"""A model behind an UM-Bridge server (protocol 1.0).

The requests are made here, as the `umbridge` client has no time-out and hides the server's errors.
"""

import json
import logging
import math
import re
import threading
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, wait
from urllib.parse import urlsplit

import numpy as np
import requests
from numpy.typing import ArrayLike
from urllib3.exceptions import ProtocolError

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.code_hash import digest
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.adapters.backlog import open_backlog
from adaptive_misc.evaluation.adapters.time_limit import HasTimeout
from adaptive_misc.evaluation.arguments import check_count, check_names, check_points, check_timeout, name_levels
from adaptive_misc.evaluation.calls import SetupError, as_values, check_abandoned, failure, worker_state

logger = logging.getLogger(__name__)

_CONNECT_SECONDS = 10.0
_JSON = {"Content-Type": "application/json"}
_NOT_THERE = (502, 503, 504)  # what a proxy or load balancer says of the server behind it
_HANG_UPS = 3  # on one point, by a server that was up before each, after which the point is to blame


class UMBridgeModel(HasTimeout):
    """The model `name` of the server at `url`. Nothing is sent before the first run.

    Each run's config is `config` plus alpha's entries under the names in `levels`. A point is split over
    the model's input vectors, and its output vectors are joined. `timeout` is in seconds, for one run.
    `concurrency` is the number of runs that the server works on at once; by default a build finds that out.
    A server that is down has `outage` seconds to come back. Then the build stops, whatever `on_failure` is.
    """

    pointwise = True
    has_queue = True

    def __init__(
        self,
        url: str,
        name: str = "forward",
        *,
        levels: Iterable[str] = (),
        config: Mapping[str, object] | None = None,
        timeout: float | None = 3600.0,
        concurrency: int | None = None,
        outage: float | None = 60.0,
    ) -> None:
        if not isinstance(url, str) or not re.match("https?://[^/]", url):
            raise ValueError(f"url must be like 'http://localhost:4242', not {url!r}")
        self.url, self.name = url.rstrip("/"), name
        self.levels = check_names("levels", levels)
        self._config = dict(config or {})
        if shared := [level for level in self.levels if level in self._config]:
            raise ValueError(f"{shared[0]!r} is both a level and a key of config")
        self._timeout = check_timeout(timeout)
        self._outage = 0.0 if outage == 0 else check_timeout(outage, "outage") or math.inf
        self.concurrency = None if concurrency is None else check_count("concurrency", concurrency)
        self._server = f"the UM-Bridge server at {self.url}"
        try:
            self.fingerprint = digest(self.url, name, self.levels, json.dumps(self._config, sort_keys=True))
        except TypeError as error:
            raise TypeError(f"config must be JSON: {error}") from None
        self._input_sizes: dict[Alpha, list[int]] = {}
        self._given_up_in_a_row = 0

    def __call__(self, alpha: Alpha, z: ArrayLike) -> Array:
        """Values at the points z, shape (n, d): (n,) if the model has one output in all, or else (n, q)."""
        alpha, points = tuple(alpha), check_points(z, None)
        request: dict[str, object] = {"name": self.name, "config": self._config | name_levels(self.levels, alpha)}
        rows = []
        for point in points:
            try:
                rows.append(self._evaluate(alpha, point, request))
            except ModelError as error:
                raise failure(error, alpha, point) from error.__cause__
        values = as_values(rows, len(rows)) if rows else np.empty((0, 1))
        return values[:, 0] if values.shape[1] == 1 else values

    def _evaluate(self, alpha: Alpha, point: Array, request: dict[str, object]) -> list[float]:
        if alpha not in self._input_sizes:
            self._input_sizes[alpha] = self._ask("InputSizes", request, "inputSizes")
        sizes = self._input_sizes[alpha]
        if sum(sizes) != len(point):
            raise SetupError(f"the server's model takes {sum(sizes)} inputs, but there are {len(point)} variables")
        vectors = [part.tolist() for part in np.split(point, np.cumsum(sizes)[:-1])]
        output = self._ask("Evaluate", request | {"input": vectors}, "output")
        if not all(isinstance(vector, list) for vector in output):
            raise ModelError(f"the server's output is not a list of vectors: {output!r:.80}")
        return [value for vector in output for value in vector]

    def _request(self, endpoint: str, request: dict[str, object] | None, limit: float | None) -> requests.Response:
        with requests.Session() as session:
            # Clusters set a proxy for the outside world, which cannot reach this machine's loopback.
            session.trust_env = urlsplit(self.url).hostname not in ("localhost", "127.0.0.1", "::1")
            method, body = ("GET", None) if request is None else ("POST", json.dumps(request))
            return session.request(
                method, f"{self.url}/{endpoint}", data=body, headers=_JSON, timeout=(_CONNECT_SECONDS, limit)
            )

    def _is_up(self) -> bool:
        try:
            return self._request("Info", None, 1).status_code not in _NOT_THERE
        except requests.RequestException as error:
            return isinstance(error, requests.ReadTimeout)  # only busy

    def _post(self, endpoint: str, request: dict[str, object]) -> requests.Response:
        """One attempt. Its clock stands still while the server works off runs that have timed out."""
        answer: Future[requests.Response] = Future()

        def ask() -> None:
            try:
                answer.set_result(self._request(endpoint, request, None))
            except Exception as error:
                answer.set_exception(error)

        backlog, slots = open_backlog(self.url), self.concurrency or worker_state.slots
        timeout = self._timeout or math.inf
        sent = began = time.perf_counter()
        # The request outlives its time limit, since its answer is the only sign that the server is free again.
        threading.Thread(target=ask, daemon=True).start()
        while wait([answer], 0.02).not_done:
            check_abandoned()
            now = time.perf_counter()
            if len(backlog) >= slots:
                began = now
                if now - sent > timeout + self._outage:
                    raise SetupError(
                        f"{self._server} is still busy with a run that timed out, after {now - sent:.0f} s. "
                        "Restart it or raise outage; or set concurrency, if it takes several runs at once"
                    )
            elif now - began > timeout:
                finished = backlog.note()
                if not self._is_up():  # a machine that vanishes does not hang up
                    finished()
                    raise requests.ConnectionError("it went silent")
                answer.add_done_callback(lambda _: finished())  # noqa: B023
                raise ModelError(
                    f"{self._server} did not answer within the time limit of {timeout:g} s"
                ) from TimeoutError()
        if endpoint == "Evaluate" and began > sent:
            answered = time.perf_counter()
            time.sleep(0.02)  # for an answer that came just before this one to be noted
            if len(backlog) >= slots:  # overtaken, so they hold up nothing
                backlog.forget()
                began = sent
            worker_state.waited += began - sent + time.perf_counter() - answered
        return answer.result()

    def _post_through_outages(self, endpoint: str, request: dict[str, object]) -> requests.Response:
        """A proxy answers alike for a server that is down and for a run that it gave up on. /Info tells them apart."""
        losses, refused_since = 0, None
        while True:
            start, waited = time.perf_counter(), worker_state.waited
            status, cause = None, None
            try:
                response = self._post(endpoint, request)
                if (status := response.status_code) not in _NOT_THERE:
                    self._given_up_in_a_row *= endpoint != "Evaluate"
                    return response
            except requests.RequestException as error:
                cause = error
            if status == 504 and endpoint == "Evaluate" and self._is_up():
                raise self._given_up(time.perf_counter() - start)
            if status in (502, 504) or (cause and cause.args and isinstance(cause.args[0], ProtocolError)):
                # Each attempt after the first went to a server that was up, and each outage has its own time.
                losses, refused_since = losses + 1, None
                if losses == _HANG_UPS:
                    by_proxy = f" (HTTP {status} from a proxy)" if status else ""
                    raise (ModelError if endpoint == "Evaluate" else SetupError)(
                        f"{self._server} hung up on this point {losses} times{by_proxy}; see its log"
                    ) from cause
            refused_since = refused_since or time.perf_counter()
            if self._wait_for_server(refused_since, cause):
                refused_since = None
            worker_state.waited = waited + time.perf_counter() - start

    def _given_up(self, seconds: float) -> ModelError:
        """The server works on, so the point is not sent again. The next ones may fail only by waiting behind it."""
        self._given_up_in_a_row += 1
        is_general = self._given_up_in_a_row >= _HANG_UPS
        runs = f"{self._given_up_in_a_row} runs in a row" if is_general else "this run"
        return (SetupError if is_general else ModelError)(
            f"a proxy gave up on {runs} after {seconds:.3g} s (HTTP 504), though {self._server} is up; "
            "raise the proxy's time limit"
        )

    def _wait_for_server(self, since: float, cause: Exception | None) -> bool:
        """Return when /Info answers, with whether it had been silent."""
        was_down = False
        while (elapsed := time.perf_counter() - since) < self._outage:
            if not was_down and elapsed < 0.1:
                logger.warning("No answer from %s; waiting for up to %g s", self._server, self._outage)
            check_abandoned()
            time.sleep(min(0.1 + elapsed / 4, 2))
            if self._is_up():
                return was_down
            was_down = True
        state = "answers, but took no run" if self._is_up() else "cannot be reached, or hung up, and was not back"
        raise SetupError(f"{self._server} {state} in {self._outage:g} s") from cause

    def _ask(self, endpoint: str, request: dict[str, object], key: str) -> list:
        server, response = self._server, self._post_through_outages(endpoint, request)
        try:
            answer = response.json()
        except ValueError:
            answer = None
        if isinstance(answer, dict) and isinstance(problem := answer.get("error"), dict):
            kind = SetupError if problem.get("type") in ("ModelNotFound", "UnsupportedFeature") else ModelError
            raise kind(f"{server} reports {problem.get('type')}: {problem.get('message')}")
        if response.status_code >= 500:
            cause = response.headers.get("EXCEPTION_WHAT") or "see the server's log"  # the C++ server sets it
            raise ModelError(f"the model failed in {server} (HTTP {response.status_code}): {cause}")
        if isinstance(answer, dict) and isinstance(answer.get(key), list):
            return answer[key]
        # Python servers write these as Python does, which is not JSON.
        if response.ok and re.search(r"[\[ ,]-?(nan|inf)[\],]", response.text):
            raise ModelError("the model returned NaN or infinity")
        raise (ModelError if response.ok or response.status_code in (400, 422) else SetupError)(
            f"{server} gave no UM-Bridge answer (HTTP {response.status_code}): {response.text[:80]!r}"
        )
