"""The paper's long-only minimum-variance portfolio of Fama and French's 48 industries.

Each month's weights come from the 60 months before it. Radii are those with the highest mean
return over 1991 to 1995, and the test runs from 1996 to the end of the file.
"""

import os
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from evaluation.common import parser, print_table
from hsad._types import Floats, Ints
from hsad.covariance.estimators import Estimator, choose
from hsad.covariance.fit import Sample
from hsad.covariance.moments import Moments
from hsad.engines.threads import single_threaded_blas
from hsad.errors import HsadError, InputError
from hsad.evaluation.suites import PAPER_ESTIMATORS
from hsad.io.base.guard import check_file, reading
from hsad.io.base.text import decode

HISTORY = 60
DEFAULT_FILE = Path(os.environ.get("HSAD_DATA", ".")) / "finance/48_industry_portfolios_202412.csv"


def read_returns(path: Path) -> tuple[Ints, Floats]:
    """Months as YYYYMM, and value-weighted returns in percent, from the CSV or its zip."""
    check_file(path)
    with reading(path):
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                content = archive.read(archive.namelist()[0])
        else:
            content = path.read_bytes()
        lines = [" ".join(line.split()) for line in decode(content).splitlines()]
        title = "value weighted returns -- monthly"
        start = next((k for k, line in enumerate(lines) if title in line.lower()), None)
        if start is None:
            raise InputError(f"It has no table of {title}. Give the monthly file as downloaded.")
        rows = []
        for number, line in enumerate(lines[start + 1 :], start + 2):
            cells = [
                cell.strip("\"' ") for cell in re.split("[,;]" if "," in line else "[; ]", line)
            ]
            if "--" in line:  # the next table's title
                break
            if not re.match(r"\d", cells[0]):
                continue
            try:
                rows.append(np.array([cell for cell in cells if cell], float).reshape(49))
            except ValueError:
                raise InputError(
                    f"Line {number} is not a month and 48 numbers. Give the file as downloaded."
                ) from None
        table = np.array(rows).reshape(-1, 49)
        months = table[:, 0].astype(int)
        if (np.diff(months // 100 * 12 + months % 100) != 1).any():
            raise InputError("Its months are not consecutive. Give the file as downloaded.")
    return months, np.where(np.isin(table[:, 1:], (-99.99, -999)), np.nan, table[:, 1:])


def minimum_variance(vectors: Floats, values: Floats) -> Floats:
    """Weights w ≥ 0 that sum to 1. Minimising vᵀΣv + (Σv − 1)² over v ≥ 0 gives a multiple of w."""
    root = (vectors * np.sqrt(values / values.max())).T
    scaled = nnls(np.vstack([root, np.ones(len(values))]), np.eye(len(values) + 1)[-1])[0]
    return scaled / scaled.sum()


def study(path: Path, quick: bool) -> dict[str, dict[str, float]]:
    months, returns = read_returns(path)
    tuning = np.flatnonzero((months >= 199101) & (months <= 199512))
    testing = np.flatnonzero(months >= 199601)
    if not len(testing) or months[0] > 198601 or np.isnan(returns[months >= 198601]).any():
        raise InputError(f"{path} must have every return from 1986 into 1996. Download it again.")
    samples = {t: Sample([Moments.of(returns[t - HISTORY : t])]) for t in (*tuning, *testing)}

    def earned(estimator: Estimator, period: Ints) -> Floats:
        fits = (samples[t].fit(estimator) for t in period)
        weights = [minimum_variance(fit.vectors, fit.shrunk.values) for fit in fits]
        return np.vecdot(weights, returns[period]) / 100

    results = {}
    smallest_trace = min(sample.spectrum.values.sum() for sample in samples.values())
    for name in PAPER_ESTIMATORS:
        estimator = choose(name)
        if estimator.radius is not None:
            radii = np.geomspace(1e-3, 5e3, 4 if quick else 41)
            radii = radii[radii < smallest_trace] if name == "w-drcoe" else radii
            estimator = max(
                (choose(name, r) for r in radii), key=lambda e: earned(e, tuning).mean()
            )
        monthly = earned(estimator, testing)
        results[name] = {
            "Radius": float(estimator.radius or np.nan),
            "Return, % a year": 1200 * monthly.mean(),
            "Volatility, %": 100 * 12**0.5 * monthly.std(ddof=1),
            "Sharpe": 12**0.5 * monthly.mean() / monthly.std(ddof=1),
            "Sortino": 12**0.5 * monthly.mean() / np.sqrt(np.mean(np.minimum(monthly, 0) ** 2)),
            "Cumulative, %": 100 * (np.prod(1 + monthly) - 1),
        }
    return results


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("file", nargs="?", type=Path, default=DEFAULT_FILE)
    given = arguments.parse_args()
    try:
        with single_threaded_blas():
            results = study(given.file, given.quick)
    except HsadError as error:
        sys.exit(f"Error: {error}")
    rows = ([name, *figures.values()] for name, figures in results.items())
    print_table(["Estimator", *results["sample"]], rows, ".4g")


if __name__ == "__main__":
    main()
