import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
        ({"distribution": "Weibull", "shape": 1, "scale": 5}, 5, 5),
        ({"distribution": "exponential", "mean": 5}, 5, 5),
        ({"distribution": "gumbel", "mean": 5, "std": 2}, 5, 2),
        ({"distribution": "log-uniform", "lower": 1, "upper": math.e}, math.e - 1, 0.4919711),
        ({"distribution": "integers", "lower": 1, "upper": 6}, 3.5, (35 / 12) ** 0.5),
        ({"values": [4, "1e0"], "weights": [2, 1]}, 3, 2**0.5),
        ({"distribution": "discrete", "values": "[0.5, 1.5]"}, 1, 0.5),
        ({"distribution": "poisson", "mu": 4, "loc": 1}, 5, 2),
        ({"distribution": "hypergeom", "M": 4, "n": 2, "N": 1}, 0.5, 0.5),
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
        ({"distribution": "zeta", "mu": 1}, "unknown distribution"),
        ({"distribution": "log-uniform", "lower": 0, "upper": 1}, "lower must be above zero"),
        ({"distribution": "integers", "lower": 0.5, "upper": 3}, "whole numbers"),
        ({"values": [1, 2], "weights": [1]}, "2 values, but 1 weights"),
        ({"values": [1, 1]}, "repeated"),
        ({"values": []}, "list of numbers"),
        ({"values": "1,5"}, "one number or a list"),
        ({"values": ["steel", "iron"]}, "'steel', which is not a number"),
        ({"values": [1, 2], "weights": [-1, 2]}, "zero or more"),
        ({"lower": 0, "upper": 1, "value": 3}, "'value' does not belong"),
        ({"lower": 0, "upper": 1, "correlated_with": "b"}, "as `correlation`"),
        ({"distribution": "multivariate_normal"}, "as `correlation`"),
        (True, "finite number"),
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


def test_fixed_and_discrete_rows(tmp_path):
    (tmp_path / "v.csv").write_text(
        "name;distribution;lower;upper;value;values;weights\n"
        "g;;;;9,81\nk;fixed;;;2\nu;;0;1;0,7\nn;integers;2;4 # bolts\nd;;;;;0,5 1,5;3 1\n"
    )
    g, k, u, n, d = read_variables(tmp_path / "v.csv").values()
    assert (g, k, u.mean(), n.support(), d.pmf(0.5), d.pmf(1.5)) == (9.81, 2, 0.5, (2, 4), 0.75, 0.25)
    assert [make_distribution(spec) for spec in (3, "1e-3", {"value": 2})] == [3, 0.001, 2]
    assert [type(each) for each in (g, k, make_distribution(3), make_distribution("3.0"))] == [float, int, int, float]


@pytest.mark.parametrize(
    "text",
    [
        "name,symbol,unit,lower,upper\na,alpha,t,0,1\nb,beta,F,2,4\n",
        "name,type,lower,upper,correlation\na,Uniform,0,1,none\nb,U(2; 4),2,4,0\n",
        "name,distribution,direction,lower,upper\na,uniform,normal,0,1\nb,uniform,along,2,4\n",
        "name,type,note,lower,upper,std,step\na,load,normal force,0,1,0.29,0.1\nb,geometry,,2,4,,2\n",
        "name,lower,upper,min,max\na,0,1,-5,5\ntotal,2,4,0,9\n",
        "name,note,lower,upper # SI units\na,# of bolts,0,1 # from Ann, 2019\nb,part #3,2,4,# a guess\n",
    ],
)
def test_harmless_columns_and_rows_are_not_refused(tmp_path, text):
    (tmp_path / "v.csv").write_text(text)
    assert [each.support() for each in read_variables(tmp_path / "v.csv").values()] == [(0, 1), (2, 4)]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    atoms=st.dictionaries(st.floats(-1e9, 1e9), st.integers(1, 9), min_size=2, max_size=5),
    joiner=st.sampled_from([" ", ", ", ";", " | "]),
)
def test_any_list_of_values_comes_back_with_its_weights(tmp_path_factory, atoms, joiner):
    path = tmp_path_factory.getbasetemp() / "listed.csv"
    path.write_text(
        f'name,values,weights\nx,"{joiner.join(map(repr, atoms))}","{joiner.join(map(str, atoms.values()))}"'
    )
    law = read_variables(path)["x"]
    assert law.pmf(list(atoms)) * sum(atoms.values()) == pytest.approx(list(atoms.values()))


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
        ("name,distribution,lower,upper,mean,std\na,,0,1\nb,normal,,,5,1\nTotal,,0,1\n", "row 4: .*sum of the"),
        ("name,distribution,mean,std\na,normal,1,1\nb,normal,5,1\nTOTAL:,normal,6,1.4\n", "row 4: .*sum of the"),
        ("name,lower,upper\na,0,1\nb,1,2\nSubtotal,1,3\nc,0,5\n", "row 4: .*sum of the others"),
        ("name,lower,upper\na,0,1\nb,1,2\nAverage,0.5,1.5\n", "row 4: .*average of the others"),
        ("name,type,lower,upper\na,uniform,0,1\nb,beta,1,2\n", "row 3: the column 'type' says 'beta'"),
        ("name,type,mean,std\na,Gaussian,0,1\n", "row 2: the column 'type' says 'Gaussian'"),
        ("name,lower,upper,note\na,0,1,a guess\nb,0,9,N(3; 1)\n", "row 3: the column 'note' says"),
        ("name,kind,lower,upper\na,float,0,1\nb,int,1,5\n", "row 3: the column 'kind' says 'int'"),
        ("name,distribution,law,lower,upper\na,uniform,log-uniform,1,2\n", "row 2: the column 'law' says"),
        ("name,distribution,alpha,beta,min,max\na,beta,2,2,5,9\n", "'min' would be ignored; name it 'lower'"),
        ("name,distribution,mean,std,loc\na,log-normal,2,1,5\n", "row 2: .*'loc' does not belong"),
        ("name,lower,upper,values\na,1,3,1 2 3\n", "row 2: .*'values' does not belong"),
        ("name,lower,upper,Verteilung\na,0,1,Normalverteilung\n", "row 2: the column 'Verteilung' says"),
        ("name,lower,upper,type\na,1,9,lin\nb,1,9,log\n", "row 3: the column 'type' says 'log'"),
        ("name,lower,upper,type\na,1,9,variable\nb,1,9,fixed\n", "row 3: the column 'type' says 'fixed'"),
        ("name,lower,upper,x\na,0,1,Uniform\nb,0,1,trunc. normal\n", "row 3: the column 'x' says"),
        ("name,lower,upper,mean,std\na,0,1,,\nb,0,10,3,1\n", "row 3: 'std' does not fit a uniform"),
        ("name,values,probabilities\na,1 2,0.9 0.1\n", "row 2: .*name it 'weights'"),
        ("name,distribution,lower,upper,step\na,integers,0,10,2\n", "row 2: the column 'step' would be ignored"),
        ("name,distribution,shape,scale,location\na,weibull,2,1,5\n", "row 2: the column 'location' would be"),
        ("name,distribution,lower,upper,mean,std\na,uniform,1,2\nb,normal,,,9,1\nTotal,,10,11\n", "row 4: .*a total"),
        ("name,lower,upper\na,1,2\nb,1,3\nSum of all,2,5\n", "row 4: .*sum of the others"),
        ("name,lower,upper,corr_b\na,0,1,0.8\nb,0,1,\n", "row 2: .*as `correlation`"),
        ("name,lower,upper,a,b\na,0,1,1,0\nb,0,1,0.4,1\n", "row 3: .*as `correlation`"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(ValueError, match=f"v.csv.*{message}"):
        read_variables(tmp_path / "v.csv")
