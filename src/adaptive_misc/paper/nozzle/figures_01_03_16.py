"""The steps for Figures 1, 3 and 16, which drawings.py draws."""

from adaptive_misc.models.nozzle.flow import Flow
from adaptive_misc.models.nozzle.geometry import load_geometry
from adaptive_misc.paper.nozzle import drawings
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv


def components(note: str, geometry: str, pdf: str, png: str) -> None:
    finish(drawings.components(load_geometry(geometry)), pdf, png, note)


def meshes(note: str, geometry: str, flow: str, csv: str, pdf: str, png: str) -> None:
    shape, solution = load_geometry(geometry), Flow.load(flow)
    write_csv(drawings.mesh_table(shape, solution).assign(backend="embedded nozzle"), csv)
    finish(drawings.meshes(shape, solution), pdf, png, note)


def wall_layers(note: str, geometry: str, pdf: str, png: str) -> None:
    finish(drawings.wall_layers(load_geometry(geometry)), pdf, png, note)
