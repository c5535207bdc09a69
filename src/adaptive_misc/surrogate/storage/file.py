"""The surrogate file: a ZIP of NumPy arrays and one JSON header. docs/library.md describes its versions."""

import json
import os
import zipfile
import zlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaptive_misc.atomic import atomic_write
from adaptive_misc.errors import ModelError
from adaptive_misc.limits import MAX_FILE_BYTES
from adaptive_misc.surrogate.errors import grid, regression  # noqa: F401 (a file holds their classes)
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.laws import local  # noqa: F401 (the same)
from adaptive_misc.surrogate.level_report import LevelReport
from adaptive_misc.surrogate.record import INTERPOLANT, Findings, Fit, Record, Retired, Skipped, Validation
from adaptive_misc.surrogate.storage.packing import Packer, unpack
from adaptive_misc.surrogate.terms import Products, Terms
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.coordinates import WARPS, Coordinate
from adaptive_misc.variables.law import InputLaw
from adaptive_misc.variables.polynomials import Recurrence

FORMAT = "adaptive-misc surrogate"
VERSION = 3

type Contents = tuple[Sequence[Basis], Terms, Record, Sequence[str], bool, InputLaw | None]
type _Member = NDArray[Any]

_PRODUCTS = ("parent", "variable", "degree")
_TERMS = ("product", "step", "model", "coefficient")
_RUNS = ("run_step", "run_model", "run_count", "run_work", "error_estimates")
_PACKED = ("runs", "scatter", "reused", "failing", "local", "goal", "goal_history")
_FIT = ("outputs", "noise", "is_informative")


class _RefusedError(ValueError):
    """A file that is whole, but that this release will not read."""


def write(path: str | os.PathLike[str], contents: Contents) -> None:
    bases, terms, record, outputs, scalar, law = contents
    findings, pack = record.findings, Packer()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "inputs": [{"name": basis.name, "warp": basis.coordinate.warp} for basis in bases],
        "outputs": list(outputs),
        "scalar": scalar,
        "alphas": record.alphas,
        "stop_reason": record.stop_reason,
        "failures": [[step, each.cause, each.alpha, each.point, each.log] for step, each in record.failures],
        "skipped": record.skipped,
        "retired": record.retired,
        "fits": len(record.fits),
        "failing_share": findings.failing_share,
        "notes": findings.notes,
        "level_report": findings.level_report and findings.level_report().to_json(),
        "law": pack(law),
        "errors": findings.errors and pack(findings.errors()),
        "findings": {name: pack(getattr(findings, name)) for name in _PACKED},
    }
    arrays = _tree_arrays(bases, terms.products) | {name: getattr(terms, name) for name in _TERMS}
    arrays |= {name: getattr(record, name) for name in (*_RUNS, "sources", "is_constant")}
    arrays |= {f"quantiles_{number}": basis.quantiles for number, basis in enumerate(bases) if basis.quantiles.size}
    arrays |= {f"packed/{number}": array for number, array in enumerate(pack.arrays)}
    optional = {"value_range": findings.value_range, "validation": findings.validation}
    arrays |= {name: np.array(values) for name, values in optional.items() if values is not None}
    for number, fit in enumerate(record.fits):
        own = _tree_arrays(fit.expansion.bases, fit.expansion.products) | {name: getattr(fit, name) for name in _FIT}
        arrays |= {f"fit_{number}/{name}": array for name, array in own.items()}
        arrays[f"fit_{number}/coefficient"] = fit.expansion.coefficients
    if sum(array.nbytes for array in arrays.values()) > MAX_FILE_BYTES:
        raise ValueError(f"the surrogate is past the limit of {MAX_FILE_BYTES:,} bytes for a file")
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        # ZipInfo's default date is fixed, so equal surrogates give equal files.
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array), allow_pickle=False)


def _tree_arrays(bases: Sequence[Basis], products: Products) -> dict[str, _Member]:
    arrays = {name: getattr(products, name) for name in _PRODUCTS}
    arrays["ranges"] = np.array([[b.lower, b.upper, b.coordinate.shift, b.coordinate.scale] for b in bases])
    for number, basis in enumerate(bases):
        arrays[f"basis_{number}"] = np.vstack([basis.recurrence.a, basis.recurrence.b, basis.synthesis])
        if basis.coordinate.knots.size:
            arrays[f"knots_{number}"] = basis.coordinate.knots
    return arrays


def read(path: str | os.PathLike[str]) -> Contents:
    """Nothing in the file is ever run as code."""
    with Path(path).expanduser().open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"{path} is not a surrogate file")
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive)
        except _RefusedError as error:
            raise ValueError(f"{path} {error}") from None
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError, MemoryError),
            *(ValueError, LookupError, TypeError, AttributeError),
        ) as error:
            raise ValueError(f"{path} is cut off or damaged: {error}") from error


def _read(archive: zipfile.ZipFile) -> Contents:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES + 2**26:
        raise _RefusedError(f"unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes")
    members = set(archive.namelist())
    header = json.loads(archive.read("header.json")) if "header.json" in members else None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise _RefusedError("is not a surrogate file")
    if header["version"] > VERSION:
        raise _RefusedError(
            f"has format version {header['version']}, newer than this release's {VERSION}: upgrade adaptive-misc"
        )

    def array(name: str) -> _Member:
        if name.rpartition("/")[2].startswith(("knots", "quantiles")) and f"{name}.npy" not in members:
            return np.empty((2, 0))
        with archive.open(f"{name}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)

    def unpacked(tree: object) -> Any:
        return unpack(tree, cache(lambda number: array(f"packed/{number}")))

    inputs = [(entry["name"], entry["warp"]) for entry in header["inputs"]]
    bases, products = _read_tree(array, inputs, "")
    terms = Terms(products, *map(array, _TERMS))
    fits = []
    for number in range(header.get("fits", 0)):
        expansion = Expansion(*_read_tree(array, inputs, f"fit_{number}/"), array(f"fit_{number}/coefficient"))
        fits.append(Fit(expand=partial(_itself, expansion), **{name: array(f"fit_{number}/{name}") for name in _FIT}))
    runs, is_first_version = {name: array(name) for name in _RUNS}, header["version"] == 1
    shape = runs["error_estimates"].shape
    if report := header.get("level_report"):
        _require(LevelReport.from_json(report).outputs == tuple(header["outputs"]))
    record = Record(
        alphas=_tuples(header["alphas"]),
        **runs,
        sources=np.full(shape, INTERPOLANT) if is_first_version else array("sources"),
        fits=tuple(fits),
        is_constant=np.zeros(shape[1], dtype=bool) if is_first_version else array("is_constant"),
        stop_reason=header["stop_reason"],
        failures=tuple((step, ModelError(*rest)) for step, *rest in _tuples(header["failures"])),
        skipped=tuple(Skipped(*each) for each in _tuples(header["skipped"])),
        retired=tuple(Retired(*each) for each in _tuples(header["retired"])),
        findings=Findings(
            value_range=array("value_range") if "value_range.npy" in members else None,
            failing_share=header.get("failing_share"),
            validation=Validation(*array("validation")) if "validation.npy" in members else None,
            notes=tuple(header.get("notes", ())),
            level_report=partial(LevelReport.from_json, report) if report else None,
            errors=partial(_itself, errors) if (errors := unpacked(header.get("errors"))) else None,
            **{name: unpacked(tree) for name, tree in header.get("findings", {}).items()},
        ),
    )
    _check(terms, record, len(header["outputs"]))
    return bases, terms, record, header["outputs"], header["scalar"], unpacked(header.get("law"))


def _read_tree(
    array: Callable[[str], _Member], inputs: Sequence[tuple[str, str]], folder: str
) -> tuple[list[Basis], Products]:
    bases = []
    for number, ((name, warp), numbers) in enumerate(zip(inputs, array(f"{folder}ranges").tolist(), strict=True)):
        lower, upper, shift, scale = numbers
        rows, quantiles = array(f"{folder}basis_{number}"), array(f"quantiles_{number}")
        coordinate = Coordinate(shift, scale, warp, array(f"{folder}knots_{number}"))
        bases.append(Basis(name, lower, upper, coordinate, Recurrence(rows[0], rows[1]), rows[2:], quantiles))
    tree = Products(*(array(folder + name) for name in _PRODUCTS))
    sizes = np.array([len(basis.synthesis) for basis in bases])
    _require(
        all(basis.coordinate.warp in WARPS and np.ptp(basis.synthesis.shape) == 0 for basis in bases)
        and ((tree.parent >= 0) & (tree.parent < np.maximum(np.arange(len(tree.parent)), 1))).all()
        and (tree.variable >= 0).all()
        and ((tree.degree >= 0) & (tree.degree < sizes[tree.variable])).all()
    )
    return bases, tree


def _itself[Value](value: Value) -> Value:
    return value


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _check(terms: Terms, record: Record, outputs: int) -> None:
    _require(
        ((terms.product >= 0) & (terms.product < len(terms.products.parent))).all()
        and terms.coefficient.shape == (len(terms.product), outputs)
        and np.isfinite(terms.coefficient).all()
        and record.error_estimates.shape[1:] == record.is_constant.shape == (outputs,)
        and record.sources.shape == record.error_estimates.shape
        and INTERPOLANT <= record.sources.min() <= record.sources.max() < len(record.fits)
        and record.run_model.max() < len(record.alphas)
    )
    for number, fit in enumerate(record.fits):
        _require(
            fit.expansion.coefficients.shape == (len(fit.expansion.products.parent), len(fit.outputs))
            and np.isfinite(fit.expansion.coefficients).all()
            and np.isin(np.flatnonzero((record.sources == number).any(axis=0)), fit.outputs).all()
        )


def _require(is_sound: bool | np.bool_) -> None:
    if not is_sound:
        raise ValueError("its arrays do not fit together")
