import numpy as np
import pytest

from apdray import InputError

ZURICH = {"timezone": "Europe/Zurich"}


def starts(found):
    return [str(time)[5:16] for time in found.times]


def hours(day, clocks, values=None):
    rows = zip(clocks, values or range(1, len(clocks) + 1), strict=True)
    return "time,kWh|" + "|".join(f"{day} {hour:02}:00,{value}" for hour, value in rows)


@pytest.mark.parametrize(
    "text",
    [
        "time,kW|2024-01-15T22:00:00.000,1|2024-01-15T23:00:00.000,2",
        "time,kW|15.01.2024 22.00,1|15.01.2024 23.00,2",
        "time,kW|1/15/2024 10:00 PM,1|1/15/2024 11:00 PM,2",
        "time,kW|15-Jan-24 22:00,1|15-Jan-24 23:00,2",
        "time,kW|202401152200,1|202401152300,2",
        "time,kW|1705356000,1|1705359600,2",
        "time,kW|45306.9166666667,1|45306.9583333333,2",
        "time,kW|@21:59:58,1|@23:00:03,2",
        "date,time,kW|2024-01-15,23:00,1|2024-01-15,24:00,2",
        "date,hour,kW|2024-01-15,23,1|2024-01-15,24,2",
        "date,interval,kW|2024-01-15,22:00-23:00,1|2024-01-15,23:00-00:00,2",
        "end,kW|@23:00,1|2024-01-16 00:00,2",
        "from,to,kW|@22:00,@23:00,1|@23:00,2024-01-16 00:00,2",
    ],
)
def test_ways_to_write_the_last_two_hours_of_a_day(read, text):
    found = read(text)
    assert (starts(found), found.kw.tolist()) == (["01-15T22:00", "01-15T23:00"], [[1], [2]])


def test_stamp_option_moves_the_slots(read):
    assert starts(read(hours("2024-01-15", [5, 6]), stamp="end"))[0] == "01-15T04:00"


def test_day_and_month_follow_from_the_whole_column_or_are_asked_for(read, refusal):
    text = "time,kW|01/02/2024 00:00,1|01/02/2024 01:00,2"
    assert "--date-order dmy or --date-order mdy" in refusal(text)
    assert starts(read(text, date_order="mdy"))[0] == "01-02T00:00"
    assert starts(read(text + "|13/02/2024 00:00,1"))[0] == "02-01T00:00"
    assert starts(read(text + "|01/13/2024 00:00,1"))[0] == "01-02T00:00"


@pytest.mark.parametrize("values", [[1, 2, 3, 4, 5], [1, 1, 1, 1, 1]])
def test_the_repeated_hour_is_data(read, refusal, values):
    text = hours("2024-10-27", [0, 1, 2, 2, 3], values)
    assert "--timezone" in refusal(text)
    found = read(text, **ZURICH)
    assert (found.kw[:, 0].tolist(), starts(found)[0]) == (values, "10-26T22:00")


def test_the_repeated_hour_interleaved(read):
    clocks = ["01:30", "02:00", "02:00", "02:30", "02:30", "03:00"]
    rows = [f"2024-10-27 {clock},{at}" for at, clock in enumerate(clocks)]
    assert read("|".join(["time,kW", *rows]), **ZURICH).kw[:, 0].tolist() == [0, 1, 3, 2, 4, 5]


def test_a_reading_that_ends_before_it_starts_as_clocks_go_back(read, refusal):
    edges = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = [f"27.10.2024 {edges[at]};27.10.2024 {edges[at + 1]};{at}" for at in range(5)]
    text = "|".join(["von;bis;kWh", *rows])
    assert "--timezone" in refusal(text)
    assert read(text, **ZURICH).kw[:, 0].tolist() == [0, 2, 4, 6, 8]


def test_the_skipped_hour_is_no_gap(read, refusal):
    text = hours("2024-03-31", [0, 1, 3, 4])
    assert "--timezone" in refusal(text)
    assert read(text, **ZURICH).kw[:, 0].tolist() == [1, 2, 3, 4]
    assert np.isnan(read(text, timezone="+01:00").kw).sum() == 1
    assert "skip 2024-03-31 02:00" in refusal(hours("2024-03-31", [1, 2, 3]), **ZURICH)


@pytest.mark.parametrize(("day", "count"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_hour_numbers_on_days_of_23_and_25_hours(read, refusal, day, count):
    text = "date,hour,kWh|" + "|".join(f"{day},{n},{n % 3}" for n in range(1, count + 1))
    assert "--timezone" in refusal(text)
    assert read(text, **ZURICH).kw[:, 0].tolist() == [n % 3 for n in range(1, count + 1)]


def test_offsets_need_no_zone(read):
    found = read("time,kW|2024-10-27T02:00+02:00,1|2024-10-27T02:00+01:00,2")
    assert starts(found) == ["10-27T00:00", "10-27T01:00"]


def test_a_step_that_changes_conserves_energy(read, refusal):
    rows = "|@01:00,1000|@02:00,2000|@03:00,500|@03:30,2000|@04:00,4000|@04:30,1000|@05:00,0"
    assert read("end,W" + rows).kw[:, 0].tolist() == [1, 2, 0.5, 3, 0.5]
    assert read("end,Wh" + rows).kw[:, 0].tolist() == [1, 2, 0.5, 6, 1]
    assert "--stamp" in refusal("time,W" + rows)


def test_a_gap_is_not_a_longer_step(read):
    found = read("time,kWh|@00:00,1|@00:15,1|@01:00,1|@01:15,1")
    np.testing.assert_array_equal(found.kw[:, 0], [4, 4, np.nan, np.nan, 4, 4])


def test_period_totals_among_the_readings(read):
    rows = ["@00:00,@01:00,1", "@00:00,@03:00,6", "@01:00,@02:00,2", "@02:00,@03:00,3"]
    rows += ["2024-01-01 00:00,2024-02-01 00:00,900"]
    assert read("|".join(["from,to,kWh", *rows])).kw[:, 0].tolist() == [1, 2, 3]


def test_a_time_off_the_grid(read, refusal):
    text = hours("2024-01-15", range(6))
    assert len(read(text + "|@02:24,Null").kw) == 6
    assert "02:24 does not fit the step" in refusal(text + "|@02:24,7")


def test_period(read, refusal):
    text = hours("2024-01-15", [22, 23]) + "|2024-01-16 00:00,3|2024-01-16 01:00,4"
    assert read(text, end="2024-01-15").kw[:, 0].tolist() == [1, 2]
    assert read(text, start="2024-01-15 23:00", end="2024-01-16 01:00").kw.tolist() == [[2], [3]]
    assert "cover only" in read(text, start="2024-01-01").notes[0]
    assert "--from" in refusal(text, start="2025-01-01")
    with pytest.raises(InputError, match="Write it like"):
        read(text, start="01/02/2024")


def test_a_stray_date_makes_no_slots(read, refusal):
    text = hours("2024-01-15", [0, 1, 2]) + "|1970-01-01 00:00,1"
    assert "between 1970-01-01 00:00 and 2024-01-15 00:00" in refusal(text)
    assert len(read(text, start="2024-01-01").kw) == 3
