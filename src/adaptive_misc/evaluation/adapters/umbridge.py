"""A model behind an UM-Bridge server (protocol 1.0).

The requests are made here, as the `umbridge` client has no time-out and hides the server's errors.
"""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import requests
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.code_hash import digest
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.arguments import check_names, check_points, check_timeout, name_levels
from adaptive_misc.evaluation.calls import as_values

_CONNECT_SECONDS = 10.0


class UMBridgeModel:
    """The model `name` of the server at `url`. Nothing is sent before the first run.

    Each run's config is `config` plus alpha's entries under the names in `levels`. A point is split over
    the model's input vectors, and its output vectors are joined. `timeout` is in seconds, for one run.
    """

    pointwise = True

    def __init__(
        self,
        url: str,
        name: str = "forward",
        *,
        levels: Iterable[str] = (),
        config: Mapping[str, Any] | None = None,
        timeout: float | None = 3600.0,
    ) -> None:
        if not isinstance(url, str) or not re.match("https?://[^/]", url):
            raise ValueError(f"url must be like 'http://localhost:4242', not {url!r}")
        self.url, self.name = url.rstrip("/"), name
        self.levels = check_names("levels", levels)
        self._config = dict(config or {})
        if shared := [level for level in self.levels if level in self._config]:
            raise ValueError(f"{shared[0]!r} is both a level and a key of config")
        self._timeout = check_timeout(timeout)
        try:
            self.fingerprint = digest(self.url, name, self.levels, json.dumps(self._config, sort_keys=True))
        except TypeError as error:
            raise TypeError(f"config must be JSON: {error}") from None
        self._input_sizes: dict[Alpha, list[int]] = {}

    def __call__(self, alpha: Alpha, z: ArrayLike) -> Array:
        """Values at the points z, shape (n, d): (n,) if the model has one output in all, or else (n, q)."""
        alpha, points = tuple(alpha), check_points(z, None)
        request = {"name": self.name, "config": self._config | name_levels(self.levels, alpha)}
        rows = []
        for point in points:
            try:
                rows.append(self._evaluate(alpha, point, request))
            except ModelError as error:
                raise ModelError(error.cause, alpha, point.tolist()) from error.__cause__
        values = as_values(rows, len(rows)) if rows else np.empty((0, 1))
        return values[:, 0] if values.shape[1] == 1 else values

    def _evaluate(self, alpha: Alpha, point: Array, request: dict[str, Any]) -> list[float]:
        if alpha not in self._input_sizes:
            self._input_sizes[alpha] = self._ask("InputSizes", request, "inputSizes")
        sizes = self._input_sizes[alpha]
        if sum(sizes) != len(point):
            raise ModelError(f"the server's model takes {sum(sizes)} inputs, but there are {len(point)} variables")
        vectors = [part.tolist() for part in np.split(point, np.cumsum(sizes)[:-1])]
        output = self._ask("Evaluate", request | {"input": vectors}, "output")
        if not all(isinstance(vector, list) for vector in output):
            raise ModelError(f"the server's output is not a list of vectors: {output!r:.80}")
        return [value for vector in output for value in vector]

    def _ask(self, endpoint: str, request: dict[str, Any], key: str) -> list[Any]:
        server = f"the UM-Bridge server at {self.url}"
        try:
            with requests.Session() as session:
                # Clusters set a proxy for the outside world, which cannot reach this machine's loopback.
                session.trust_env = urlsplit(self.url).hostname not in ("localhost", "127.0.0.1", "::1")
                limits = (_CONNECT_SECONDS, self._timeout)
                response = session.post(f"{self.url}/{endpoint}", json=request, timeout=limits)
        except requests.ReadTimeout as error:
            raise ModelError(f"{server} did not answer within the time limit of {self._timeout:g} s") from error
        except requests.RequestException as error:
            raise ModelError(f"{server} cannot be reached, or hung up") from error
        try:
            answer = response.json()
        except ValueError:
            answer = None
        if isinstance(answer, dict) and isinstance(problem := answer.get("error"), dict):
            raise ModelError(f"{server} reports {problem.get('type')}: {problem.get('message')}")
        if response.status_code >= 500:
            raise ModelError(f"the model failed in {server} (HTTP {response.status_code}); see the server's log")
        if isinstance(answer, dict) and isinstance(answer.get(key), list):
            return answer[key]
        # Python servers write these as Python does, which is not JSON.
        if response.ok and re.search(r"[\[ ,]-?(nan|inf)[\],]", response.text):
            raise ModelError("the model returned NaN or infinity")
        raise ModelError(f"{server} gave no UM-Bridge answer (HTTP {response.status_code}): {response.text[:80]!r}")
