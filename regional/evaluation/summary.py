"""The feedback table in brief."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.core.levels import nearest_level
from regional.core.variables import WIND_OF, WINDS, spelled_unit

_ORDER = {"z": 0, "wind": 1, "t": 2, "rh": 3}


def summarise(feedback: pd.DataFrame, levels: ArrayLike) -> pd.DataFrame:
    """For each level and variable: data `used` and `rejected`, and the RMS `before` and `after` the analysis.

    Those are the innovation and the residual of the used data inside the grid. A wind is one vector.
    """
    levels = np.asarray(levels, dtype=float)
    columns = ["status", "variable", "pressure", "used_value", "background", "analysis"]
    rows = feedback[columns][feedback["status"].isin(("used", "rejected"))]
    codes, variables = pd.factorize(rows["variable"])
    quantity = pd.Series(pd.Categorical([WIND_OF.get(name, name) for name in variables])[codes], rows.index)
    aloft = quantity.isin(_ORDER).to_numpy() & (levels.size > 0)
    level = np.zeros(len(rows))
    level[aloft] = levels[nearest_level(levels, rows["pressure"].to_numpy()[aloft])] if aloft.any() else 0
    used = rows["status"] == "used"
    share = np.where(quantity.isin(WINDS), 0.5, 1.0)
    inside = used & rows["analysis"].notna()
    terms = {
        "used": used * share,
        "rejected": ~used * share,
        "before": ((rows["used_value"] - rows["background"]) ** 2 / share).where(inside),
        "after": ((rows["used_value"] - rows["analysis"]) ** 2 / share).where(inside),
    }
    rank = np.array([_ORDER.get(WIND_OF.get(name, name), len(_ORDER)) for name in variables], int)[codes]
    groups = pd.DataFrame(terms).groupby([-level, rank, quantity], observed=True)
    table = groups[["used", "rejected"]].sum().astype(int).join(np.sqrt(groups[["before", "after"]].mean()))
    names = [key[2] for key in table.index]
    return table.assign(
        level=[f"{-key[0]:g}" if key[0] else "-" for key in table.index],
        variable=names,
        unit=[spelled_unit(name) for name in names],
    ).reset_index(drop=True)[["level", "variable", "used", "rejected", "before", "after", "unit"]]
