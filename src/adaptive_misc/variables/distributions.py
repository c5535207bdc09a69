"""Read the `variables` of a build: independent inputs, each continuous, discrete or fixed."""

import re
from collections.abc import Collection, Mapping, Sequence
from numbers import Real

from adaptive_misc.aliases import Distribution
from adaptive_misc.limits import MAX_VARIABLES
from adaptive_misc.variables.continuous import continuous
from adaptive_misc.variables.discrete import discrete, fixed, is_discrete
from adaptive_misc.variables.marginal import Marginal, Measure

__all__ = ["INDEPENDENT", "Marginal", "Measure", "names_dependence", "read_marginals"]

INDEPENDENT = (
    "correlated inputs are not supported in this form. Give each input its own distribution, and their "
    "correlations apart from those, as `correlation`"
)
_DEPENDENCE = re.compile(r"corr|correl|correlat(ed|ions?)|covariances?|copulas?|pearson|spearman|kendall")
_FILLERS = {"with", "to", "and", "of", "between", "matrix", "coefficient", "coeff", "rank", "group"}


def names_dependence(key: str, variables: Collection[str] = ()) -> bool:
    """Whether a key or a column's name, such as `corr_a_b`, sets a correlation. `correlation_length` does not."""
    words = _words(key)
    others = {word for word in words if not _DEPENDENCE.fullmatch(word)}
    return others < words and others <= _FILLERS.union(*(_words(name) for name in variables if name != key))


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.lower()))


def read_marginals(variables: Mapping[str, Distribution] | Sequence[Distribution]) -> dict[str, Marginal]:
    """The marginal of each variable, by name. A list's variables are named z1, z2, ..."""
    if isinstance(variables, list | tuple):
        variables = {f"z{number}": item for number, item in enumerate(variables, 1)}
    if _is_joint(variables):
        raise ValueError(f"variables is a joint distribution; {INDEPENDENT}")
    if not isinstance(variables, Mapping):
        raise TypeError(f"variables must map names to distributions, not be a {type(variables).__name__}")
    if not 0 < len(variables) <= MAX_VARIABLES:
        raise ValueError(f"there must be 1 to {MAX_VARIABLES} variables, not {len(variables)}")
    for name, distribution in variables.items():
        if _is_joint(distribution):
            raise ValueError(f"variable {name!r} has a joint distribution; {INDEPENDENT}")
        if not isinstance(name, str):
            raise TypeError(f"variable names must be strings, not {name!r}")
    marginals = {}
    for name, distribution in variables.items():
        try:
            if not hasattr(distribution, "cdf") and names_dependence(name, variables):
                raise ValueError(f"{INDEPENDENT}. If this is a fixed input of the model, rename it")
            marginals[name] = _read(distribution)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"variable {name!r}: {error}") from error
    return marginals


def _is_joint(distribution: Distribution) -> bool:
    kinds = " ".join(f"{kind.__module__}.{kind.__name__}" for kind in type(distribution).__mro__).lower()
    return any(word in kinds for word in ("multivariate", "copula", "jointdistribution"))


def _read(distribution: Distribution) -> Marginal:
    from scipy import stats

    if isinstance(distribution, Real) and not isinstance(distribution, bool):
        return fixed(float(distribution))
    if isinstance(distribution, stats.rv_continuous | stats.rv_discrete):
        is_complete = isinstance(distribution, stats.rv_histogram) or is_discrete(distribution)
        if distribution.shapes or not is_complete:
            raise TypeError(f"give it its parameters, as in stats.{distribution.name}(...)")
    return discrete(distribution) if is_discrete(distribution) else continuous(distribution)
