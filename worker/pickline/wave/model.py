"""A linear model of waves, as arrays of whole numbers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.compiled import Floats, Ints

Index = NDArray[np.uint32]
HARD = np.inf


class Model(NamedTuple):
    """Maximise `base_units` and the variables' `units`, less the rows' fines.

    The first variables are the aisles, and the others count orders. A row sets what orders want
    of an item, with positive coefficients, against what aisles hold, with negative ones.
    """

    row: Index
    variable: Index
    coefficient: Floats
    """These three list the entries, row by row."""
    limit: Floats
    fine: Floats
    """The units lost for each one that a row is over its limit. Only `HARD` rows have orders."""
    units: Floats
    upper: Floats
    ids: Ints
    """Each variable's number in the model that was formulated."""
    aisles: int
    base_units: float
    opened: Ints
    """The numbers of the aisles that are decided to be in the wave, and so are no variables."""
