"""A built-in model's fingerprint is in users' run stores, so it must change with the values and only with them.

If the values below change on purpose, change the model's REVISION too, and record both here.
"""

import json

import numpy as np
import pytest

from adaptive_misc.models import AdvectionDiffusion, Nozzle
from adaptive_misc.models.nozzle.problem import DEFAULT_GEOMETRY

CONSTANTS = (
    "terms=10, correlation_length=0.5, min_diffusivity=0.5, velocity=(1.0, 1.0), forcing_offset=1.5, "
    "final_time=1.0, qoi_centre=(0.3, 0.5), qoi_width=0.16"
)


def off_centre(model):
    shares = np.linspace(0.1, 0.9, len(model.variables))
    return np.array([variable.ppf(share) for variable, share in zip(model.variables.values(), shares, strict=True)])


@pytest.fixture(scope="module")
def nozzle():
    return Nozzle()


@pytest.mark.parametrize("assembler", ["auto", "skfem"])
@pytest.mark.parametrize("solver", ["fast", "stepping"])
@pytest.mark.parametrize(("variant", "value"), [("printed", 0.0554925048342), ("author_code", 0.301343114671)])
def test_advection_diffusion_keeps_its_values_and_its_fingerprint(variant, value, solver, assembler):
    model = AdvectionDiffusion(variant, solver, assembler)
    assert model((2, 3, 1), [off_centre(model)])[0] == pytest.approx(value, rel=1e-9)
    assert model.fingerprint == f"Problem(variant='{variant}', {CONSTANTS}) {solver} cc9564543adae671"


def test_the_nozzle_keeps_its_values_and_its_fingerprint(nozzle):
    values = [241.170563593, 21093.38204, 0.613919000461, 0.375977216097]
    np.testing.assert_allclose(nozzle((0, 1), [off_centre(nozzle)])[0], values, rtol=1e-9)
    assert nozzle.fingerprint == "Nozzle 1 76238b3476cb34a6 0204fb2525b4db1e"


def test_the_nozzle_is_told_apart_by_its_shape_and_not_by_its_file(nozzle, tmp_path):
    shape, path = json.loads(DEFAULT_GEOMETRY.read_text()), tmp_path / "shape.json"
    shape["note"] = shape["layers"][0]["name"] = "renamed"
    path.write_text(json.dumps(shape))
    assert Nozzle(path).fingerprint == nozzle.fingerprint
    shape["stringers"]["thickness"] *= 1.001
    path.write_text(json.dumps(shape))
    assert Nozzle(path).fingerprint != nozzle.fingerprint


def test_the_nozzle_knows_its_own_runs(nozzle):
    point = off_centre(nozzle)
    value = nozzle((0, 1), [point])[0]
    assert nozzle.made((0, 1), point, value * (1 + 1e-11))
    assert not nozzle.made((0, 1), point, value * [1, 1, 1 + 1e-6, 1])
    assert not nozzle.made((0, 0), point, value)
    assert not nozzle.made((0, 1), point, value[:3])
    assert not nozzle.made((0, 1), -point, value)
    assert not nozzle.made(("coarse",), point, value)
