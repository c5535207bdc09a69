import numpy as np
import pytest

from adaptive_misc.models.nozzle.geometry import load_geometry
from adaptive_misc.paper.nozzle import drawings


def texts(figure):
    figure.draw_without_rendering()
    return {text.get_text() for axes in figure.axes for text in axes.texts} - {""}


@pytest.mark.parametrize("baffles", [[], [0.4, 2.33702]])
def test_components_are_numbered_from_the_file(spec, write, baffles):
    spec["baffles"].update(x=baffles, thickness=[0.01] * len(baffles))
    spec["stringers"]["positions"] = ["bottom"]
    numbered = {"Bay\n2", "Baffle\n1", "Baffle\n2"} if baffles else set()
    figure = drawings.components(load_geometry(write(spec)))
    assert texts(figure) == {"Flow", "Stringer\n1", "Bay\n1"} | numbered


def test_wall_layers_are_labelled_from_the_file(spec, write):
    spec["layers"][0]["thickness"] = [0.02, 0.015, 0.012, 0.012]
    labels = texts(drawings.wall_layers(load_geometry(write(spec))))
    assert {"Thermal layer: CMC, 12 to 20 mm", "Load layer middle: TI-HC, 6.4 mm"} <= labels


def test_mesh_table_holds_what_the_figure_draws(nozzle, case):
    geometry, flow = nozzle.geometry, nozzle.flow(0)
    table = drawings.mesh_table(geometry, flow)
    assert table["mesh"].value_counts().to_dict() == {"flow": 61 * 11, "structure": 46 * 4}
    assert len(table.to_csv()) < 150_000

    wall = table.query("mesh == 'flow' and radial_index == 10")
    record = case["recorded"]["develop_euler"]["wall_pressure"]
    pressure = 97500 * np.interp(record["x"], wall["x_m"], wall["pressure_over_inlet_stagnation"])
    np.testing.assert_allclose(pressure, record["value"], rtol=0.05)

    figure = drawings.meshes(geometry, flow)
    figure.draw_without_rendering()
    assert [axes.get_ylim()[0] for axes in figure.axes] == [0, 0]
    drawn = np.vstack([path.vertices for path in figure.axes[0].collections[-1].get_paths()])
    nodes = table.query("mesh == 'flow'")[["x_m", "r_m"]]
    np.testing.assert_allclose(np.unique(drawn, axis=0), nodes, atol=1e-6)
