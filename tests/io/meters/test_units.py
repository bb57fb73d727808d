import pytest


def quarters(heading, value=2):
    return f"time,{heading}|@00:00,{value}|@00:15,{value}"


@pytest.mark.parametrize(
    ("heading", "kw"),
    [
        *[("power (W)", 0.002), ("kW", 2), ("p_mw", 2000), ("LOADMW", 2000), ("Megawatts", 2000)],
        *[("EnergyWh", 0.008), ("KWH/hh", 8), ("a (K Wh)", 8), ("use_kw_h", 8), ("a (kWhs)", 8)],
        *[("kilowatt-hr", 8), ("Kilowatt uur", 8), ("a [MWh]", 8000), ("Megawatt hours", 8000)],
    ],
)
def test_unit_in_a_heading(read, heading, kw):
    assert read(quarters(heading)).kw[0, 0] == kw


@pytest.mark.parametrize(
    "text",
    [
        "time,value,unit|@00:00,2,kWh|@00:15,2,KWH",
        "time,value,unit|@00:00,2,kWh|@00:15,2000,Wh",
        "Unit: kWh|" + quarters("value"),
        "Contracted power: 6.9 kW|Readings in kWh|" + quarters("value"),
        "time,kWh,currency|@00:00,2,EUR|@00:15,2,EUR",
        "time,kWh,wing|@00:00,2,W|@00:15,2,W",
    ],
)
def test_unit_elsewhere(read, text):
    assert read(text).kw.tolist() == [[8], [8]]


@pytest.mark.parametrize(
    "text",
    [
        quarters("value"),
        quarters("kW/h"),
        "System size (kW),3.6||" + quarters("value"),
        "Peak demand (kW): 3.6|" + quarters("value"),
        "Values in kW or kWh|" + quarters("value"),
    ],
)
def test_unit_is_asked_for_unless_slots_last_an_hour(read, refusal, text):
    assert "factor of 4. Give --unit" in refusal(text)
    assert read(text, unit="kwh").kw[0, 0] == 8
    assert read(text, unit="kW").kw[0, 0] == 2


def test_hourly_values_are_kw_and_it_says_so(read):
    found = read("time,a|@00:00,2|@01:00,3")
    assert found.kw.tolist() == [[2], [3]]
    assert "taken as kW" in found.notes[0]


@pytest.mark.parametrize("heading", ["kVA", "Current (A)", "GWh", "load (p.u.)", "E (0.1 kWh)"])
def test_other_quantities_are_not_taken_for_kw(refusal, heading):
    assert "no column of active power" in refusal(f"time,{heading}|@00:00,2|@01:00,3")


def test_units_that_contradict_each_other(refusal):
    assert "in kWh, but the unit is set to kW" in refusal(quarters("kWh"), unit="kW")
    assert "differ in their unit" in refusal("time,kW,unit|@00:00,2,kWh|@00:15,2,kWh")
    assert "'KHW'" in refusal("time,value,unit|@00:00,2,kWh|@00:15,2,KHW")


def test_running_totals(read, refusal):
    rows = "|@00:00,5000|@00:15,5001|@00:30,5003|@00:45,5003.5"
    assert "--cumulative" in refusal("time,kWh" + rows)
    for found in (read("time,kWh" + rows, cumulative=True), read("time,Zählerstand kWh" + rows)):
        assert found.kw[:, 0].tolist() == [4, 8, 2]
    assert read("time,kWh" + rows, cumulative=False).kw[0, 0] == 20000
