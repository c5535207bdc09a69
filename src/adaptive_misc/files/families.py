"""The distributions that a table or a config can name, and the ways to give each."""

import inspect
import math
import re
from collections.abc import Callable
from functools import cache
from types import ModuleType

import numpy as np

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.text.headers import simplify

# A way to give a distribution: a function whose keyword arguments are the parameters.
type Form = Callable[..., Distribution]


def _stats() -> ModuleType:
    # scipy.stats takes most of a second to import, which readers of plain text should not pay.
    from scipy import stats

    return stats


def _width(lower: float, upper: float) -> float:
    if not lower < upper:
        relation, hint = ("equals", "; a fixed input takes a 'value'") if lower == upper else ("is above", "")
        raise ValueError(f"lower ({lower:.15g}) {relation} upper ({upper:.15g}){hint}")
    if math.isinf(upper - lower):
        raise ValueError("the range from lower to upper is too wide")
    return upper - lower


def _positive(**parameters: float) -> None:
    for name, value in parameters.items():
        if value <= 0:
            raise ValueError(f"{name} must be above zero, but is {value:.15g}")


def _uniform(lower: float, upper: float) -> Distribution:
    return _stats().uniform(lower, _width(lower, upper))


def _normal(mean: float, std: float) -> Distribution:
    _positive(std=std)
    return _stats().norm(mean, std)


def _lognormal(mu: float, sigma: float) -> Distribution:
    _positive(sigma=sigma)
    if abs(mu) > 700:
        raise ValueError(f"mu is the mean of the logarithm, and {mu:.15g} is too large for that")
    return _stats().lognorm(sigma, scale=math.exp(mu))


def _lognormal_by_moments(mean: float, std: float) -> Distribution:
    _positive(mean=mean, std=std)
    variance = math.log1p((std / mean) ** 2)
    return _lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _beta(alpha: float, beta: float, lower: float = 0.0, upper: float = 1.0) -> Distribution:
    _positive(alpha=alpha, beta=beta)
    return _stats().beta(alpha, beta, lower, _width(lower, upper))


def _gamma(shape: float, scale: float) -> Distribution:
    _positive(shape=shape, scale=scale)
    return _stats().gamma(shape, scale=scale)


def _triangular(lower: float, mode: float, upper: float) -> Distribution:
    width = _width(lower, upper)
    if not lower <= mode <= upper:
        raise ValueError(f"mode ({mode:.15g}) is not between lower and upper")
    return _stats().triang((mode - lower) / width, lower, width)


def _truncated_normal(mean: float, std: float, lower: float = -math.inf, upper: float = math.inf) -> Distribution:
    _positive(std=std)
    if math.isinf(lower) and math.isinf(upper):
        raise ValueError("a truncated normal needs lower, upper or both")
    if lower >= upper:
        _width(lower, upper)
    return _stats().truncnorm((lower - mean) / std, (upper - mean) / std, mean, std)


def _loguniform(lower: float, upper: float) -> Distribution:
    _positive(lower=lower)
    _width(lower, upper)
    return _stats().loguniform(lower, upper)


def _weibull(shape: float, scale: float) -> Distribution:
    _positive(shape=shape, scale=scale)
    return _stats().weibull_min(shape, scale=scale)


def _exponential(mean: float) -> Distribution:
    _positive(mean=mean)
    return _stats().expon(scale=mean)


def _gumbel(mean: float, std: float) -> Distribution:
    _positive(std=std)
    scale = std * math.sqrt(6) / math.pi
    return _stats().gumbel_r(mean - np.euler_gamma * scale, scale)


def _fixed(value: float) -> Distribution:
    return value


def _integers(lower: float, upper: float) -> Distribution:
    if lower % 1 or upper % 1:
        raise ValueError(f"lower ({lower:.15g}) and upper ({upper:.15g}) must be whole numbers")
    _width(lower, upper)
    return _stats().randint(int(lower), int(upper) + 1)


def _discrete(values: Array, weights: Array | None = None) -> Distribution:
    weights = np.ones(len(values)) if weights is None else weights
    if len(weights) != len(values):
        raise ValueError(f"there are {len(values)} values, but {len(weights)} weights")
    if len(set(values)) < len(values):
        raise ValueError("one of the values is repeated")
    if weights.min() < 0 or not 0 < weights.sum() < math.inf:
        raise ValueError("the weights must be zero or more, and not all zero")
    return _stats().rv_discrete(values=(values, weights / weights.sum()))()


FORMS: dict[str, list[Form]] = {
    "uniform": [_uniform],
    "normal": [_normal],
    "lognormal": [_lognormal, _lognormal_by_moments],
    "beta": [_beta],
    "gamma": [_gamma],
    "triangular": [_triangular],
    "truncatednormal": [_truncated_normal],
    "loguniform": [_loguniform],
    "weibull": [_weibull],
    "exponential": [_exponential],
    "gumbel": [_gumbel],
    "fixed": [_fixed],
    "integers": [_integers],
    "discrete": [_discrete],
}
_SYNONYMS = {
    "gaussian": "normal",
    "norm": "normal",
    "lognorm": "lognormal",
    "triang": "triangular",
    "truncnorm": "truncatednormal",
    "gauss": "normal",
    "rectangular": "uniform",
    "triangle": "triangular",
    "reciprocal": "loguniform",
    "constant": "fixed",
    "deterministic": "fixed",
    "integer": "integers",
    "int": "integers",
    "discreteuniform": "integers",
}
_NOTATION = {"N": "normal", "LN": "lognormal", "U": "uniform"}
# Named by other tools, and not offered here.
_LACKING = ("categorical", "student", "studentt", "frechet", "pert", "histogram", "binomial", "geometric")


@cache
def _scipy_families() -> dict[str, Distribution]:
    stats = _stats()
    kinds = stats.rv_continuous | stats.rv_discrete
    return {simplify(name): item for name, item in vars(stats).items() if isinstance(item, kinds)}


def _scipy_form(family: Distribution) -> Form:
    def form(**parameters: float) -> Distribution:
        frozen = family(**parameters)
        if math.isnan(frozen.support()[0]):
            raise ValueError(f"scipy.stats.{family.name} does not allow the parameters {parameters}")
        return frozen

    kind = inspect.Parameter.KEYWORD_ONLY
    shapes = [inspect.Parameter(name, kind) for name in (family.shapes or "").replace(",", " ").split()]
    placing = [inspect.Parameter("loc", kind, default=0.0), inspect.Parameter("scale", kind, default=1.0)]
    placing = placing[:1] if hasattr(family, "pmf") else placing
    form.__signature__ = inspect.Signature(shapes + placing)  # type: ignore[attr-defined]
    return form


def _plain_name(name: str) -> str:
    simple = re.sub(r"(distribution|distributed)$", "", simplify(name))
    return _SYNONYMS.get(simple, simple)


def family_names() -> list[str]:
    return [*FORMS, *_scipy_families()]


def forms_of(name: str) -> list[Form]:
    """The ways to give the distribution `name`: none if it is not known."""
    forms, family = FORMS.get(_plain_name(name), []), _scipy_families().get(simplify(name))
    return [*forms, _scipy_form(family)] if family else forms


def family_in(text: str) -> str | None:
    """The distribution that a cell such as "Log-normal" or "N(0, 1)" names, if any."""
    word, bracket, _ = text.partition("(")
    name = _plain_name(_NOTATION.get(word.strip(), word) if bracket else word)
    return name if name in FORMS or name in _scipy_families() or name in _LACKING else None
