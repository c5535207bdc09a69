"""From a distribution's name and parameters to a frozen scipy.stats distribution."""

import difflib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

from adaptive_misc.aliases import Distribution
from adaptive_misc.files.numbers import NumberStyle
from adaptive_misc.files.table import simplify

# A way to give a distribution: a function whose keyword arguments are the parameters.
type Form = Callable[..., Distribution]


def _stats() -> Any:
    # scipy.stats takes most of a second to import, which readers of plain text should not pay.
    from scipy import stats

    return stats


def _width(lower: float, upper: float) -> float:
    if not lower < upper:
        relation = "equals" if lower == upper else "is above"
        raise ValueError(f"lower ({lower:.15g}) {relation} upper ({upper:.15g})")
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


_FORMS: dict[str, list[Form]] = {
    "uniform": [_uniform],
    "normal": [_normal],
    "lognormal": [_lognormal, _lognormal_by_moments],
    "beta": [_beta],
    "gamma": [_gamma],
    "triangular": [_triangular],
    "truncatednormal": [_truncated_normal],
}
_SYNONYMS = {
    "gaussian": "normal",
    "norm": "normal",
    "lognorm": "lognormal",
    "triang": "triangular",
    "truncnorm": "truncatednormal",
}


def _scipy_families() -> dict[str, Any]:
    stats = _stats()
    return {simplify(name): item for name, item in vars(stats).items() if isinstance(item, stats.rv_continuous)}


def _scipy_form(family: Any) -> Form:
    def form(**parameters: float) -> Distribution:
        frozen = family(**parameters)
        if math.isnan(frozen.support()[0]):
            raise ValueError(f"scipy.stats.{family.name} does not allow the parameters {parameters}")
        return frozen

    kind = inspect.Parameter.KEYWORD_ONLY
    shapes = [inspect.Parameter(name, kind) for name in (family.shapes or "").replace(",", " ").split()]
    placing = [inspect.Parameter("loc", kind, default=0.0), inspect.Parameter("scale", kind, default=1.0)]
    form.__signature__ = inspect.Signature(shapes + placing)  # type: ignore[attr-defined]
    return form


def _nearest(word: str, choices: Iterable[str]) -> str:
    near = difflib.get_close_matches(simplify(word), list(choices), n=1)
    return f" (did you mean {near[0]!r}?)" if near else ""


def _forms(name: str) -> list[Form]:
    simple, families = simplify(name), _scipy_families()
    forms = _FORMS.get(_SYNONYMS.get(simple, simple), [])
    if simple in families:
        forms = [*forms, _scipy_form(families[simple])]
    if not forms:
        raise ValueError(
            f"unknown distribution {name!r}{_nearest(name, [*_FORMS, *families])}; use uniform, normal, "
            "log-normal, beta, gamma, triangular, truncated normal or a continuous one of scipy.stats"
        )
    return forms


def _keys(form: Form) -> list[str]:
    return list(inspect.signature(form).parameters)


def parameter_names(name: str) -> list[str]:
    """Every parameter that the distribution `name` can be given."""
    return list(dict.fromkeys(key for form in _forms(name) for key in _keys(form)))


COMMON_PARAMETERS = tuple(dict.fromkeys(k for forms in _FORMS.values() for f in forms for k in _keys(f)))


def _number(key: str, value: object) -> float:
    if isinstance(value, str):
        try:
            return NumberStyle((), ",").parse(value.strip())
        except ValueError as error:
            raise ValueError(f"{key!r} {error}") from None
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{key!r} must be a finite number, but is {value!r}")
    return float(value)


def make_distribution(spec: Mapping[str, Any]) -> Distribution:
    """A frozen scipy.stats distribution from, say, {"distribution": "normal", "mean": 0, "std": "1e-3"}.

    Without "distribution" it is uniform. docs/files.md lists the names and their parameters.
    """
    if not isinstance(spec, Mapping):
        raise TypeError(f"a distribution is a mapping such as {{lower: 0, upper: 1}}, not {spec!r}")
    given = {simplify(str(key)): value for key, value in spec.items()}
    if len(given) < len(spec):
        raise ValueError(f"a key is repeated among {list(spec)}")
    name = given.pop("distribution", "uniform")
    if not isinstance(name, str):
        raise TypeError(f"'distribution' must be a name, not {name!r}")
    forms = _forms(name)
    takes = f"the {name} distribution takes " + ", or ".join(f"({', '.join(_keys(f))})" for f in forms)
    known = {simplify(key): key for key in parameter_names(name)}
    for key in given:
        if key not in known:
            bounded = key in ("lower", "upper") and _normal in forms
            hint = " (use 'truncated normal')" if bounded else _nearest(key, [*known, "distribution"])
            raise ValueError(f"{key!r} does not belong here{hint}: {takes}")
    parameters = {known[key]: _number(key, value) for key, value in given.items()}
    for form in forms:
        if parameters.keys() <= set(_keys(form)):
            for key, slot in inspect.signature(form).parameters.items():
                if slot.default is slot.empty and key not in parameters:
                    raise ValueError(f"{key!r} is missing or empty: {takes}")
            return form(**parameters)
    raise ValueError(f"{' and '.join(parameters)} do not go together: {takes}")
