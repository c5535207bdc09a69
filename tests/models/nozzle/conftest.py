import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from adaptive_misc.models import Nozzle
from adaptive_misc.models.nozzle.problem import DEFAULT_GEOMETRY

DATA = Path(__file__).parents[2] / "data" / "nozzle"


@pytest.fixture(scope="session")
def nozzle():
    """The default model. It keeps its flows, so each is solved once for all tests."""
    return Nozzle()


@pytest.fixture(scope="session")
def case():
    return json.loads((DATA / "regression_case.json").read_text())


@pytest.fixture(scope="session")
def measures():
    return json.loads((DATA / "geometry_measures.json").read_text())


@pytest.fixture(scope="session")
def point(nozzle, case):
    """point(**changes): the regression case's inputs as a (1, 40) array."""
    return lambda **changes: np.array([[(case["inputs"] | changes)[name] for name in nozzle.variables]])


@pytest.fixture
def spec():
    """The default geometry file's content, free to change."""
    return json.loads(DEFAULT_GEOMETRY.read_text())


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "shape.json"
        path.write_text(json.dumps(content))
        return path

    return write


@pytest.fixture
def with_wall(spec):
    """with_wall(points): the default file, stretched to fit another inner wall, in a roomy exterior."""

    def with_wall(points):
        points = np.array(points, float).tolist()
        stretch = points[-1][0] / spec["length"]
        spec.update(length=points[-1][0], inner_wall={"points": points})
        for part in (*spec["layers"], spec["baffles"]):
            part["x"] = [stretch * x for x in part["x"]]
        spec["exterior"]["top"]["offset"], spec["exterior"]["bottom"]["offset"] = 0.5, -0.5
        return spec

    return with_wall


@pytest.fixture(scope="session")
def isentropic():
    """isentropic(area over throat area, supersonic): Mach number, T / T_i and p / P_i for gamma = 1.4."""

    def isentropic(area, supersonic):
        def excess(mach):
            return ((5 + mach**2) / 6) ** 3 / mach - max(area, 1)

        mach = brentq(excess, 1, 20) if supersonic else brentq(excess, 1e-3, 1)
        temperature = 5 / (5 + mach**2)
        return mach, temperature, temperature**3.5

    return np.vectorize(isentropic)
