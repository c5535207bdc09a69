import json
from functools import reduce
from operator import getitem

import numpy as np
import pytest

from adaptive_misc.models.nozzle.geometry import load_geometry
from adaptive_misc.models.nozzle.wall import mass
from adaptive_misc.models.nozzle.wall.mesh import WallMesh


def test_spline_passes_through_the_reference_points(nozzle, measures):
    x, r = np.transpose(measures["wall_points"])
    np.testing.assert_allclose(nozzle.geometry.radius(x), r, atol=1e-7)
    assert nozzle.geometry.throat == pytest.approx((measures["throat"]["x_to"], measures["throat"]["r"]), 1e-4)


def test_volumes_and_areas_match_the_reference(nozzle, measures):
    geometry = nozzle.geometry
    x = np.linspace(0, geometry.length, 400)
    volumes = list(measures["layer_volumes"].values())
    np.testing.assert_allclose(mass.layer_volumes(geometry, x), volumes, rtol=2e-3)
    np.testing.assert_allclose(mass.baffle_areas(geometry), measures["baffle_areas"], rtol=1e-4)
    np.testing.assert_allclose(mass.stringer_areas(geometry, x), measures["stringer_areas"], rtol=1e-4)


def test_layers_follow_the_normal_of_a_cone_and_survive_its_sharp_throat(with_wall, write):
    x = np.linspace(0, 2, 801)
    spec = with_wall(np.column_stack([x, 0.2 + 0.5 * np.abs(x - 1)]))
    spec["layers"][0].update(x=[0, 2], thickness=[0.01, 0.03])
    geometry = load_geometry(write(spec))

    foot = np.array([0.3, 0.7, 1.4, 1.8])
    angle, thickness = np.arctan(0.5) * np.sign(foot - 1), 0.01 + 0.01 * foot
    outside = geometry.interfaces(foot - thickness * np.sin(angle))[:, 1]
    np.testing.assert_allclose(outside, geometry.radius(foot) + thickness * np.cos(angle), atol=3e-6)
    assert np.diff(geometry.interfaces(x), axis=1).min() >= 0.0005 * (1 - 1e-6)


@pytest.mark.parametrize(("level", "along", "through"), [(0, 10, 2), (2, 22, 4), (4, 34, 6)])
def test_structural_meshes_have_multif_node_counts(nozzle, level, along, through):
    mesh = WallMesh.of(nozzle.geometry, level)
    assert mesh.thermal_layer().nvertices == (5 * (along - 1) + 1) * through
    np.testing.assert_allclose(mesh.x[:: along - 1], [*nozzle.geometry.baffles.x, nozzle.geometry.length])


@pytest.mark.parametrize(("baffles", "edges"), [([], []), ([1.0], [1.0]), ([0, 0.5, 2.33702], [0.5])])
def test_bays_end_at_the_baffles_and_the_ends(spec, write, baffles, edges):
    spec["baffles"].update(x=baffles, thickness=[0.01] * len(baffles))
    geometry = load_geometry(write(spec))
    assert geometry.bay_edges.tolist() == [0, *edges, 2.33702]
    assert mass.baffle_areas(geometry).shape == (len(baffles),)


def test_remarks_and_windows_encodings_are_accepted(spec, measures, tmp_path):
    spec["inner_wall"].update(points=measures["wall_points"], throat=measures["throat"])
    spec["baffles"].update(computed_area=[1], note="7.4 mm ± 0.1")
    path = tmp_path / "shape.json"
    path.write_text(json.dumps(spec, indent=1, ensure_ascii=False), encoding="utf-16", newline="\r\n")
    assert load_geometry(path).throat == load_geometry().throat


def test_points_that_contradict_the_spline_give_a_warning(spec, write):
    spec["inner_wall"]["points"] = [[0, 0.4], [1, 0.2], [2.33702, 0.4]]
    with pytest.warns(UserWarning, match="points are ignored"):
        assert load_geometry(write(spec)).throat == load_geometry().throat


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (["length"], "long", "length: Input should be a valid number"),
        (["length"], float("nan"), "length: Input should be a finite number"),
        (["length"], 3.0, "inner_wall: runs from x = 0 to 2.337"),
        (["lenght"], 3.0, "lenght: Extra inputs"),
        (["inner_wall"], {}, "inner_wall: give either bspline or points"),
        (["inner_wall"], {"points": [[0, 0.4], [2, 0.2], [1, 0.3]]}, "1.0 follows 2.0"),
        (["inner_wall"], {"points": [[0, 0.4], [1, 0.3], [2.33702, 0.2]]}, "needs a throat"),
        (["inner_wall"], {"points": [[0, 0.4], [1, -0.3], [2.33702, 0.4]]}, "points.1.1: .* greater than 0"),
        (["inner_wall", "bspline", "knots"], [0, 1], "need 19 knots"),
        (["inner_wall", "bspline", "control_x", 5], 0.1, "control_x: x must increase"),
        (["inner_wall", "bspline", "control_r", 0], 0.46, "vertical at x = 0"),
        (["layers", 0, "thickness"], [0.01], "layers.0: x has 4 values, but thickness has 1"),
        (["layers", 1, "x"], [0, 2], "layers.1.x: .* does not cover"),
        (["layers", 1, "material"], "CMC", "layers: must be CMC, air"),
        (["layers", 2, "material"], "steel", "layers.2.material"),
        (["baffles", "x", 4], 2.5, "baffles.x: 2.5 lies outside"),
        (["baffles", "half_width"], 0.3, "half_width: must exceed"),
        (["baffles", "half_width"], 4, "half_width: must not exceed"),
        (["baffles", "thickness_fractions"], [["TI-HC", 60]], "must add up to 1"),
        (["stringers", "positions"], ["top", "top"], "a side twice"),
        (["exterior", "top", "offset"], -0.1, "exterior.top: cuts through the wall"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_key_and_cause(spec, write, key, value, message):
    reduce(getitem, key[:-1], spec)[key[-1]] = value
    with pytest.raises(ValueError, match=rf"shape\.json: .*{message}"):
        load_geometry(write(spec))


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"length": 2,\n}', "not valid JSON.*line"), ("[]", "top level"), ("{}", "required")],
)
def test_text_that_is_no_geometry_is_refused(tmp_path, text, message):
    (tmp_path / "shape.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        load_geometry(tmp_path / "shape.json")
