"""Encodings, separators, numbers, and the rows around a table."""

import numpy as np
import pytest

PLAIN = "time,Café (kW),b (kW)\n2024-01-15 00:00,1.5,2\n2024-01-15 01:00,0.25,4\n"
KW = [[1.5, 2], [0.25, 4]]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    found = read(PLAIN.replace("\n", newline).encode(encoding))
    assert (found.users, found.kw.tolist()) == (("Café", "b"), KW)


@pytest.mark.parametrize(
    "text",
    [
        "time;a (kW);b (kW)|@00:00;1,5;2|@01:00;0,25;4",
        "time\ta (kW)\tb (kW)|@00:00\t1.5\t2|@01:00\t0.25\t4",
        "time a b|@00:00  1.5 2|@01:00 0.25   4",
        'time,a (kW),b (kW)|@00:00,"1,5",2|@01:00,"0,25",4',
        "time;a (W);b (W)|@00:00;1.500,0;2'000|@01:00;250;4 000",
        "time;a (W);b (W)|@00:00;1,500.0;2e3|@01:00;250;4,000",
        " TIME , A (KW) , B (K W) | @00:00 , 1.5 , 2 | @01:00 , .25 , +4 ",
        "time,a（kW）,b（kW）|@00:00,１.５,2|@01:00,0.25,4",
        "time,a,b|@00:00,1500 W,2 kW|@01:00,0.25 kW,4 kW",
        "@00:00,1.5,2|@01:00,0.25,4",
        "Load report|Created,2024-02-01||time,a,b||@00:00,1.5,2|,,|@01:00,0.25,4||End of report",
        "time,a,b|,W,W|@00:00,1500,2000|@01:00,250,4000",
        "time,a,b|,-,-|@00:00,1.5,2|@01:00,0.25,4",
        ",time,a,b|0,@00:00,1.5,2|1,@01:00,0.25,4",
        '"time","a","b"|"1",@00:00,1.5,2|"2",@01:00,0.25,4',
        "time,a,b,|@01:00,0.25,4,|@00:00,1.5,2",
        "time,a,b|@00:00,1.5,2|time,a,b|@01:00,0.25,4",
        "time,a,b,Total|@00:00,1.5,2,3.5|@01:00,0.25,4,4.25|Total,1.75,6,7.75",
        "time,a,b|Sum,1.75,6|@00:00,1.5,2|@01:00,0.25,4",
        "time,a,b|@00:00,1.5,2|@01:00,0.25,4|,1.75,6",
        "meter,time,kW|a,@00:00,1.5|a,@01:00,0.25|Total,@00:00,3.5|b,@00:00,2|b,@01:00,4",
    ],
)
def test_ways_to_write_one_table(read, text):
    assert read(text).kw.tolist() == KW


@pytest.mark.parametrize("blank", ["", "Null", "NULL", "NA", "n/a", "NaN", "-", "#N/A", "-9999"])
def test_words_for_no_reading(read, blank):
    found = read(f"time,kW|@00:00,1|@01:00,{blank}|@02:00,3")
    np.testing.assert_array_equal(found.kw[:, 0], [1, np.nan, 3])


def test_zero_with_the_status_missing_is_missing(read):
    found = read("time,kW,status|@00:00,0,OK|@01:00,0,Missing|@02:00,3,OK")
    np.testing.assert_array_equal(found.kw[:, 0], [0, np.nan, 3])


def test_one_name_in_several_spellings_is_one_user(read):
    names = ["Zähler 1".encode(), "Za\u0308hler\xa01".encode(), "Zähler 1".encode("cp1252")]
    rows = [name + b",2024-01-15 0%d:00,1" % hour for hour, name in enumerate(names)]
    assert read(b"\n".join([b"meter,time,kW", *rows])).users == ("Zähler 1",)


@pytest.mark.parametrize("separator", [";", ",", "\t"])
def test_thousands_or_decimals_are_asked_about(read, refusal, separator):
    text = "time;W|@00:00;1.234|@01:00;987".replace(";", separator)
    assert "line 2: '1.234'" in refusal(text) and "--decimal" in refusal(text)
    assert read(text, decimal="comma").kw[0, 0] == 1.234
    assert read(text, decimal="point").kw[0, 0] == 0.001234


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "no readings"),
        ("time,kW", "no readings"),
        ('{"time": 1}', "JSON"),
        (b"\x89PNG\0\0\1\2" + bytes(range(256)), "not text"),
        ("time,kW|@00:00,1|@01:00,about 2", "line 3: 'about 2'"),
        ("time,kW|@00:00,1|@01:00,inf", "line 3: 'inf'"),
        ("time,a,b|@00:00,1,err|@01:00,2,fault|@02:00,2,7", "line 2: 'err' in 'b'"),
        ("time,kW|@00:00,1,5|@01:00,2,25", "needs quotes"),
        ("time,kW|@00:00,1|@01:00,2|@02:00,2,5|@03:00,1", "line 4 has 3 cells"),
        ("time,kW|@25:00,9|@01:00,2|@02:00,2", "line 2: '2024-01-15 25:00'"),
        ("time,kW|@01:00,2|@02:00,2|########,9", "line 4: '########'"),
        ("time,a,a|@00:00,1,2|@01:00,2,1", "two columns are named 'a'"),
        ("Meter 1|time,kW|@00:00,1|@01:00,2||Meter 2|time,kW|@02:00,1", "line 6 may start another"),
        ("time,a,time,b|@00:00,1,@05:00,5|@01:00,2,@06:00,6", "hold different times"),
    ],
)
def test_what_cannot_be_read_is_explained(refusal, text, said):
    assert said in refusal(text)
