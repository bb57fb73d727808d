import numpy as np
import pytest

from apdray import InputError
from apdray.calibration.baseline import baseline
from apdray.model.profiles import local_times


def hours(start, count):
    return np.datetime64(start, "s") + np.arange(count) * np.timedelta64(1, "h")


def test_it_is_the_mean_of_the_previous_seven_days_up_to_the_next_day():
    kw = np.random.default_rng(0).random((240, 3))
    made, times, first = baseline(kw, hours("2024-01-01", 240), 60, None)
    assert (first, len(made), str(times[-1])) == (168, 264, "2024-01-11T23:00:00")
    for row in range(first, 264):
        assert made[row] == pytest.approx(kw[row - 168 : row : 24].mean(axis=0))


@pytest.mark.parametrize("cut", [30, 170, 200])
def test_it_never_looks_ahead(cut):
    random = np.random.default_rng(1)
    kw = np.where(random.random((300, 4)) < 0.5, np.nan, random.random((300, 4)))
    changed = np.concatenate([kw[:cut], random.random((300 - cut, 4))])
    times = hours("2024-10-20T05", 300)
    before, after = (baseline(table, times, 60, "Europe/Zurich")[0] for table in (kw, changed))
    np.testing.assert_array_equal(before[: cut + 1], after[: cut + 1])
    assert not np.array_equal(before, after, equal_nan=True)


@pytest.mark.parametrize("start", ["2024-03-20", "2024-10-16"])
def test_it_follows_the_clock_across_a_change(start):
    def clock(times):
        return local_times(times, "Europe/Zurich").astype("datetime64[h]").astype(int) % 24

    times = hours(start, 500)
    made, later, first = baseline(clock(times)[:, None] * 1.0, times, 60, "Europe/Zurich")
    np.testing.assert_array_equal(made[first:, 0], clock(later)[first:])
    assert clock(later)[-1] == 23


def test_gaps_are_skipped_and_a_long_one_keeps_the_last_forecast():
    days = np.array([np.nan, 2, np.nan, 4, *[np.nan] * 10])[:, None]
    made = baseline(days, None, 1440, None)[0][:, 0]
    assert np.isnan(made[:2]).all()
    assert made[2:].tolist() == [2, 2, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4]


def test_slots_must_divide_a_day():
    with pytest.raises(InputError, match="do not divide a day"):
        baseline(np.ones((500, 1)), None, 50, None)
