"""The examples that are only decks and YAML, with the real programs, against closed forms."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import adaptive_misc as am
from adaptive_misc.pipeline.config.reading import read_yaml
from adaptive_misc.resources import project_root
from adaptive_misc.studies.results import Results


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def example(steps):
    shutil.copytree(project_root() / "examples", "examples")
    return lambda name: steps(read_yaml(f"examples/{name}/config.yaml")["studies"][name], name)


def log_moments(mean, deviation):
    variance = np.log1p((deviation / mean) ** 2)
    return np.array([np.log(mean) - variance / 2, variance])


@needs("ngspice")
def test_the_capacitor_charges_as_in_theory(example):
    study = example("ngspice").build()
    results = Results("ngspice", study.study, am.load(study.surrogate))
    mean, variance = log_moments(1000, 50) + log_moments(1e-6, 1e-7)
    time_constant = stats.lognorm(np.sqrt(variance), scale=np.exp(mean))
    band = results.band(*results.curves)
    np.testing.assert_allclose(band["abscissa"], np.linspace(1e-4, 3e-3, 30))
    for level in (0.05, 0.5, 0.95):
        exact = 5 * (1 - np.exp(-band["abscissa"] / time_constant.isf(level)))
        np.testing.assert_allclose(band[f"quantile_{level}"], exact, rtol=2e-3)
    [limit] = results.limits.itertuples()
    assert limit.low < time_constant.sf(9e-4 / np.log(2)) < limit.high < 1.5 * limit.low


@needs("ccx")
def test_the_pipe_widens_as_lame_says(example):
    study = example("calculix").build()
    surrogate = am.load(study.surrogate)

    def per_strain(nu):
        return (1 + nu) * 0.1 * ((1 - 2 * nu) * 0.1**2 + 0.2**2) / (0.2**2 - 0.1**2)

    p, modulus, nu = (points := surrogate.draw(200)).T
    np.testing.assert_allclose(surrogate(points).ravel(), per_strain(nu) * p / modulus, rtol=0.01)

    mean, variance = log_moments(2.1e11, 1e10)

    def exceeds(z, nu):
        needed = 1.15e-4 * np.exp(mean + np.sqrt(variance) * z) / per_strain(nu)
        return stats.norm.sf(needed, 8e7, 8e6) * stats.norm.pdf(z) / 0.06

    exact = integrate.fixed_quad(
        np.vectorize(lambda z: integrate.fixed_quad(lambda nu: exceeds(z, nu), 0.27, 0.33)[0]), -7, 7, n=40
    )[0]
    results = Results("calculix", study.study, surrogate)
    [limit] = results.limits.itertuples()
    assert limit.probability == pytest.approx(exact, rel=0.15)
    assert 1.02 < limit.finest_high / limit.probability < 1.08
    assert limit.low < exact * limit.probability / limit.finest_high < limit.high
    [(setting, _, order, finest, _, _)] = results.orders.to_numpy()
    assert (setting, finest, order) == ("elements", 16, pytest.approx(2, abs=0.2))


@needs("ngspice")
def test_the_calibration_finds_the_posterior_of_the_closed_form(example):
    study = example("calibration").build()
    found = Results("calibration", study.study, am.load(study.surrogate)).calibrated_inputs
    time, voltage = np.loadtxt("examples/calibration/synthetic-measurements.csv", delimiter=",", skiprows=1).T
    grid = np.reshape(np.meshgrid(np.linspace(40, 52, 101), np.linspace(0.0104, 0.0112, 101)), (2, -1, 1))
    damping = grid[0] / (2 * grid[1])
    rate = np.sqrt(1e6 / grid[1] - damping**2)
    exact = 1 - np.exp(-damping * time) * (np.cos(rate * time) + damping / rate * np.sin(rate * time))
    weights = np.exp(-np.sum((exact - voltage) ** 2, axis=1) / (2 * 0.01**2))
    for values, (mean, variance) in zip(grid[..., 0], (log_moments(55, 12), log_moments(0.01, 0.001)), strict=True):
        weights *= stats.lognorm.pdf(values, np.sqrt(variance), scale=np.exp(mean))
    deviation = np.sqrt(np.diag(np.cov(grid[..., 0], aweights=weights, ddof=0)))
    assert (np.abs(found["posterior_mean"] - grid[..., 0] @ weights / weights.sum()) < 0.15 * deviation).all()
    np.testing.assert_allclose(found["posterior_standard_deviation"], deviation, rtol=0.1)


@needs("ccx")
def test_a_trial_shows_the_lines_and_values_and_keeps_its_folder(example, capsys):
    study = example("calculix")
    for _ in range(2):  # the second replaces the first
        study.try_once()
    shown = capsys.readouterr().out
    assert "nu = 0.3" in shown
    assert "*INCLUDE, INPUT=meshes/wall-2.inp" in shown
    assert "widening = 7.00" in shown
    assert (study.folder / "try/pipe.dat").exists()
    assert not list(Path("stores").glob("*.sqlite"))


@needs("ngspice")
def test_a_trial_finds_a_wrong_pattern(example, capsys):
    config = Path("examples/ngspice/config.yaml")
    config.write_text(config.read_text().replace("^delay", "^dealy"))
    with pytest.raises(ValueError, match="trial run failed"):
        example("ngspice").try_once()
    assert "dealy" in capsys.readouterr().out
