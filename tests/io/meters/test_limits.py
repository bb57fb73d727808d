import numpy as np
import pandas as pd
import pytest

from apdray import InputError, Profiles, Scenario, load
from apdray.io.meters import read_limits

TIMES = np.datetime64("2024-01-15T00") + np.arange(4)
PROFILES = Profiles(np.ones((4, 1)), times=TIMES)


@pytest.mark.parametrize(
    "text",
    [
        "time,limit_kw|@03:00,5|@02:00,5|@01:00,9|@00:00,9|2024-01-14 23:00,1|@04:00,1",
        "Zeit;Grenzwert [MW]|15.01.2024 00:00;0,009|15.01.2024 02:00;0,005",
        "end,kW|@01:00,9|@02:00,9|@03:00,5|@04:00,5",
        "time,kW|@00:00,9|@00:30,12|@01:00,10|@01:30,9|@02:00,8|@02:30,5|@03:00,5|@03:30,5",
        "from,capacity|2023-10-01,9|@02:00,5",
        "from,to,limit|2024-01-01,2024-01-31,9|@02:00,@06:00,5",
        "time,kW|02:00,5|22:00,9",
        "from,to,kW|22:00,02:00,9|02:00,22:00,5",
        "time,load_kwh,temperature,limit_kw|@00:00,70,1,9|@02:00,70,2,5",
        "time,import_limit_kw,export_limit_kw|@00:00,9,1|@02:00,5,1",
        "time,limit (kVA),limit (kW)|@00:00,10,9|@02:00,6,5",
    ],
)
def test_limits_are_aligned_by_time(write, text):
    assert read_limits(write(text), PROFILES, {}).tolist() == [9, 9, 5, 5]


def test_limits_in_utc_meet_local_profiles(write):
    profiles = load(
        write("time,a|@01:00,1|@02:00,1"), limit_kw=1, timezone="Europe/Zurich"
    ).profiles
    limits = write("time,kW|2024-01-15T00:00Z,9|2024-01-15T01:00Z,5|2024-01-15T02:00Z,1")
    assert read_limits(limits, profiles, {}).tolist() == [9, 5]


def test_a_monthly_limit_lasts_for_its_month(write):
    text = "month,kW|2023-11-01,1|2023-12-01,2|2024-01-01,3"
    assert read_limits(write(text), PROFILES, {}).tolist() == [3] * 4
    with pytest.raises(InputError, match="do not cover"):
        read_limits(write(text), Profiles(PROFILES.kw, times=TIMES + 20 * 24), {})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time,kW|@00:00,9|@01:00,9|@02:00,9", "do not cover the period.*first 2024-01-15 03:00"),
        ("time,kW|@00:00,9|@01:00,|@02:00,9|@03:00,9", "first 2024-01-15 01:00"),
        ("time,kW|2023-01-15 00:00,9|2023-01-15 06:00,5|2023-01-15 08:00,9", "do not cover"),
        ("time,limit (kVA)|@00:00,9|@02:00,5", "power factor"),
        ("time,limit (A)|@00:00,9|@02:00,5", "not active power"),
        ("Rating in kVA|time,limit|@00:00,9|@02:00,5", "not active power"),
        ("time,north,south|@00:00,9,1|@02:00,5,1", "Keep one column"),
        ("time,kWh|@00:00,9|@00:15,5", "as power"),
        ("time,kW|2024-01-15T00:00Z,9|2024-01-15T02:00Z,5", "--timezone"),
        ("limit|9|9|5|5", "no dates"),
    ],
)
def test_limits_that_cannot_be_used(write, text, said):
    with pytest.raises(InputError, match=rf"meter\.csv: .*{said}"):
        read_limits(write(text), PROFILES, {})


def test_a_series_of_limits_is_never_taken_by_row():
    limits = pd.Series([5, 5, 9, 9], index=TIMES[::-1].astype("datetime64[s]"))
    assert load(PROFILES, limit_kw=limits).limit_kw.tolist() == [9, 9, 5, 5]
    with pytest.raises(InputError, match=r"apdray\.load"):
        Scenario(PROFILES, limits)
