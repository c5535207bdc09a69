import math

import pytest

from adaptive_misc.files import make_distribution, read_variables
from adaptive_misc.resources import project_root


@pytest.mark.parametrize(
    ("spec", "mean", "std"),
    [
        ({"lower": "1e-3", "upper": 2.001}, 1.001, 2 / 12**0.5),
        ({"Distribution": "Normal", "mean": 3, "std": "0,5"}, 3, 0.5),
        ({"distribution": "log-normal", "mean": 3, "std": 2}, 3, 2),
        ({"distribution": "lognormal", "mu": 1, "sigma": 2}, math.e**3, math.e**3 * math.expm1(4) ** 0.5),
        ({"distribution": "beta", "alpha": 1, "beta": 3, "lower": 2, "upper": 6}, 3, 0.6**0.5),
        ({"distribution": "beta", "a": 1, "b": 3, "loc": 2, "scale": 4}, 3, 0.6**0.5),
        ({"distribution": "gamma", "shape": 4, "scale": 3}, 12, 6),
        ({"distribution": "triangular", "lower": 1, "mode": 1, "upper": 4}, 2, 0.5**0.5),
        (
            {"distribution": "truncated normal", "mean": 1, "std": 2, "lower": 1},
            1 + 2 * (2 / math.pi) ** 0.5,
            2 * (1 - 2 / math.pi) ** 0.5,
        ),
        ({"distribution": "weibull_min", "c": 1, "scale": 5}, 5, 5),
    ],
)
def test_parameters_mean_what_they_say(spec, mean, std):
    distribution = make_distribution(spec)
    assert (distribution.mean(), distribution.std()) == pytest.approx((mean, std))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"lower": 0, "uper": 1}, "'uper'.*did you mean 'upper'"),
        ({"lower": 0}, "'upper' is missing"),
        ({"lower": 1, "upper": 1}, "equals"),
        ({"lower": True, "upper": 2}, "finite number"),
        ({"lower": 0, "upper": math.inf}, "finite number"),
        ({"lower": 0, "upper": "1,000"}, "may mean"),
        ({"distribution": "nromal"}, "did you mean 'normal'"),
        ({"distribution": "poisson", "mu": 1}, "unknown distribution"),
        ({"distribution": "normal", "mean": 0, "std": 0}, "std must be above zero"),
        ({"distribution": "normal", "mean": 0, "std": 1, "lower": 0}, "truncated normal"),
        ({"distribution": "lognormal", "mean": 1, "sigma": 1}, "do not go together"),
        ({"distribution": "triangular", "lower": 0, "mode": 2, "upper": 1}, "mode"),
        ({"distribution": "weibull_min", "c": -1}, "does not allow"),
    ],
)
def test_bad_specs(spec, message):
    with pytest.raises(ValueError, match=message):
        make_distribution(spec)


def test_mixed_table_from_a_german_spreadsheet(tmp_path):
    text = "Größen\r\nName;Distribution;Lower;Upper;Mean;Std;c\r\nhöhe;;0,5;1,5\r\nk;Normal;;;2;0,25\r\n"
    (tmp_path / "v.csv").write_bytes((text + "w;weibull_min;;;;;1\r\n").encode("cp1252"))
    variables = read_variables(tmp_path / "v.csv")
    assert {name: (v.dist.name, v.mean()) for name, v in variables.items()} == {
        "höhe": ("uniform", 1),
        "k": ("norm", 2),
        "w": ("weibull_min", 1),
    }


def test_other_columns_are_ignored():
    variables = read_variables(project_root() / "config" / "nozzle" / "variables.csv")
    assert len(variables) == 40
    assert variables["cmc_poisson_ratio"].support() == pytest.approx((0.23, 0.43))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lower,upper\na,0,1\nb,2,1\n", r"row 3: variable 'b': lower \(2\) is above upper \(1\)"),
        ("name,lower,upper\na,0,1\n\na,0,2\n", "row 4: the name 'a' is repeated from row 2"),
        ("name,lower,upper\na,,1\n", "row 2: variable 'a': 'lower' is missing or empty"),
        ("name,lower,upper\n,0,1\n", "row 2: 'name' is empty"),
        ("name,lower\na,0\n", "no column 'upper'"),
        ("name,distrbution,lower,upper\na,beta,0,1\n", "name it 'distribution'"),
        ("name,distribution,lower,upper,std\na,,0,1,2\n", "row 2: variable 'a': 'std' does not belong"),
        ("name,lower,upper\na,0,1\nb,1,2\nTotal,1,3\n", "row 4: .*sum of the others"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(ValueError, match=f"v.csv.*{message}"):
        read_variables(tmp_path / "v.csv")
