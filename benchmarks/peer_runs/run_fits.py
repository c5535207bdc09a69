"""A sparse polynomial chaos (OpenTURNS) and a Gaussian process (scikit-learn), fitted to the runs in one file."""

import sys
import warnings

import numpy as np
import openturns as ot
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

MOST_TERMS = 1500
LAWS = {
    "uniform": ot.Uniform,
    "normal": ot.Normal,
    "lognormal": ot.LogNormal,
    "gumbel": lambda mode, scale: ot.Gumbel(scale, mode),
}


def sparse_pce(laws, z, y, points):
    """Least-angle regression, with the degree and the hyperbolic truncation of the least leave-one-out error."""
    joint = ot.JointDistribution([LAWS[name](*parameters) for name, parameters in laws])
    # A log-normal input gets Hermite polynomials in its logarithm, as it does with us.
    families = [ot.LegendreFactory() if name == "uniform" else ot.HermiteFactory() for name, _ in laws]
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    best = (np.inf, None)
    for norm in (0.5, 0.75, 1.0):
        order = ot.HyperbolicAnisotropicEnumerateFunction(len(laws), norm)
        basis, worse = ot.OrthogonalProductPolynomialFactory(families, order), 0
        for degree in (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20):
            if (size := order.getBasisSizeFromTotalDegree(degree)) > MOST_TERMS or worse == 3:
                break
            fit = ot.FunctionalChaosAlgorithm(
                z, y[:, None], joint, ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
            )
            fit.run()
            error = min(fit.getResult().getErrorHistory())
            worse = worse + 1 if error >= best[0] else 0
            best = min(best, (error, fit.getResult()), key=lambda each: each[0])
    return np.ravel(best[1].getMetaModel()(points))


def gaussian_process(laws, z, y, points):
    """One length scale for each input, and a fitted noise."""
    mean, spread = z.mean(axis=0), z.std(axis=0)
    kernel = ConstantKernel(1.0, (1e-3, 1e6)) * RBF(np.full(len(laws), 2.0), (1e-2, 1e4))
    model = GaussianProcessRegressor(
        kernel + WhiteKernel(1e-4, (1e-10, 1.0)), normalize_y=True, n_restarts_optimizer=1, random_state=0
    )
    return model.fit((z - mean) / spread, y).predict((points - mean) / spread)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    given = np.load(sys.argv[1])
    laws = list(zip(given["names"].tolist(), given["parameters"].tolist(), strict=True))
    found = [
        [peer(laws, given["z"][:count], given["y"][:count], given["points"]) for count in given["budgets"]]
        for peer in (sparse_pce, gaussian_process)
    ]
    np.save(sys.argv[2], found)
