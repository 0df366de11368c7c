import numpy as np
import pytest

from regional.core.flags import Flag
from regional.core.groups import group_numbers
from regional.core.observations import Observations
from regional.observations.feedback import reasons


def test_an_unknown_column_is_an_error():
    for make in (lambda **x: Observations.blank(2, **x), Observations.blank(2).replace):
        with pytest.raises(TypeError, match="activity"):
            make(activity=1.0)


def test_the_first_cause_stands_and_the_reason_is_rendered_from_the_flags():
    data = Observations.blank(3, reported_pressure=260.0).flagged(np.array([True, True, False]), Flag.MOVED)
    data = data.flagged(np.array([True, False, False]), Flag.GROSS, normalised_residual=13.04).flagged(
        True, Flag.BEYOND_MOAT
    )
    assert data.status.tolist() == ["rejected", "unused", "unused"] and not data.weight.any()
    assert reasons(data).tolist() == [
        "gross check: 13.0 standard deviations from the background; moved from 260 hPa",
        "beyond the moat round the grid; moved from 260 hPa",
        "beyond the moat round the grid",
    ]


def test_every_flag_fits_in_the_column_and_renders():
    for flag in Flag:
        data = Observations.blank(1).flagged(True, flag)
        assert data.has(flag)[0] and data.status[0] == flag.status and "{" not in reasons(data)[0]


def test_groups_take_words_and_nan():
    keys = np.array(["b", "a", "b", "b"], object), np.array([np.nan, 1, np.nan, 2])
    assert group_numbers(*keys).tolist() == [2, 0, 2, 1]


def test_every_flag_has_a_bit_of_a_signed_integer():
    assert max(flag.bit for flag in Flag) <= np.iinfo(np.int64).max
