"""The README's picture: ten Septembers of Arctic ice, their probability map, and new outlines."""

import matplotlib.pyplot as plt

from benchmarks import report
from benchmarks.real_sets import central_arctic


def main() -> None:
    """Draw it into docs/images."""
    ice = central_arctic(2008, 2017)
    fit = ice.data.gscm.fit(seed=0, **ice.options)
    figure, (left, right) = plt.subplots(1, 2, figsize=(11.5, 4.6), layout="constrained")
    fit.plot(ax=left).set_title("September ice in the central Arctic, 2008–2017")
    fit.plot("draws", ax=right).set_title("Plausible Septembers")
    figure.savefig(report.DOCS / "images" / "september-ice.png", dpi=90)


if __name__ == "__main__":
    main()
