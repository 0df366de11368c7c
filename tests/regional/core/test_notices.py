"""Notices are few and ranked."""

import pickle

import pytest

from regional.core.notices import Notice, Rank, notify, rank_of, ranked, recording


def test_the_weightiest_come_last_even_if_the_work_fails():
    with pytest.warns(Notice) as caught, pytest.raises(ZeroDivisionError), ranked(), recording() as said:
        notify("knots", Rank.DOUBT)
        notify("dropped")
        notify("fitted", Rank.REMARK)
        notify("dropped")
        assert 1 / 0
    assert said == [str(each.message) for each in caught] == ["fitted", "dropped", "knots"]
    assert rank_of(pickle.loads(pickle.dumps(said[-1]))) == Rank.DOUBT


def test_one_cause_in_many_files_gives_one_notice():
    with pytest.warns(Notice) as caught, ranked():
        for number in range(9):
            notify(f"day {number}.csv: dropped {number} value{'s' * (number != 1)} that it flags as bad.")
        notify('day 0.csv: the column "x" was not understood.')
    first, second = (str(each.message) for each in caught)
    assert first.startswith("day 0.csv: dropped 0 values")
    assert first.endswith("8 more: day 1.csv, day 2.csv, day 3.csv, day 4.csv, day 5.csv and 3 more.")
    assert "column" in second


def test_a_warning_names_the_line_of_its_caller():
    with pytest.warns(Notice) as warned, ranked():
        notify("Something was assumed.")
    assert [warning.filename for warning in warned] == [__file__]
