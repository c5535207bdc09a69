import pytest

import adaptive_misc as am


@pytest.fixture(scope="session")
def built():
    """Builds a surrogate of a function of the inputs' columns."""

    def build(function, variables, runs=60, **options):
        return am.build(lambda alpha, z: function(*z.T), variables, max_evaluations=runs, **options)

    return build
