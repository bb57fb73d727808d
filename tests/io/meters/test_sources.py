"""Formats, folders, tables in memory, and the limits on size."""

import gzip
import io
import subprocess
import sys
import zipfile
from datetime import datetime, time

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter

from apdray import InputError, Scenario, read_profiles
from apdray.io.meters import sizes

ONE = "time,kW|@00:00,1|@01:00,2"
TIMES = pd.date_range("2024-10-27", periods=5, freq="h", tz="Europe/Zurich")
FRAME = pd.DataFrame({"a": [1, 2, 3, 4, 5], "b": np.float32([0.1, 2, 1, 2, 1])}, index=TIMES)
LONG = FRAME.astype(float).round(3).rename_axis("time").reset_index().melt("time", None, "meter")


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return content.getvalue()


def test_a_folder_or_a_glob_has_a_file_for_each_meter(write, tmp_path):
    write(ONE, "in/a.csv")
    write(gzip.compress(b"time\tW\n2024-01-15 01:00\t500\n2024-01-15 00:00\t250"), "in/b.tsv.gz")
    write("About these files", "in/README.txt")
    for source in (tmp_path / "in", f"{tmp_path}/in/*.?sv*", (tmp_path / "in").as_uri()):
        found = read_profiles(source)
        assert (found.users, found.kw.tolist()) == (("a", "b"), [[1, 0.25], [2, 0.5]])


def test_a_meter_named_like_a_licence_is_read(write, tmp_path):
    write(ONE, "a.csv")
    write(ONE, "license_office.csv")
    assert read_profiles(tmp_path).users == ("a", "license_office")


def test_files_may_continue_and_overlap_where_they_agree(write, tmp_path):
    write("meter,time,kW|m,@00:00,1|m,@01:00,2", "1.csv")
    write("meter,time,kW|m,@01:00,2|m,@02:00,3", "2.csv")
    assert read_profiles(tmp_path).kw.tolist() == [[1], [2], [3]]
    write("meter,time,kW|m,@01:00,9|m,@02:00,3", "2.csv")
    with pytest.raises(InputError, match=r"1\.csv.* and .*2\.csv.* two readings"):
        read_profiles(tmp_path)


def test_an_archive(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, "time,kW\n2024-01-15 00:00,1\n2024-01-15 01:00,2")
    assert read(content.getvalue()).users == ("a", "b")


def test_a_workbook_with_a_preamble_and_typed_cells(read):
    rows = [["Meter:", "M-1234"], [], ["Date", "Time", "Consumption (kWh)"]]
    rows += [[datetime(2024, 1, 15), "00:15", 0.5], [datetime(2024, 1, 15), "00:30", "0,25"]]
    found = read(workbook(Notes=[["Nothing here"]], Data=rows))
    assert (found.users, found.kw.tolist()) == (("M-1234",), [[2], [1]])


def test_several_sheets_are_asked_about(read, refusal):
    rows = [["date", "time", "kW"], *(["2024-01-15", str(time(hour)), hour] for hour in (1, 2))]
    content = workbook(North=rows, South=rows)
    assert "--sheet" in refusal(content)
    assert read(content, sheet="*").users == ("North", "South")
    assert len(read(content, sheet="south").users) == 1


@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME.reset_index(),
        FRAME.convert_dtypes(dtype_backend="pyarrow"),
        LONG,
        LONG.astype({"meter": "category"}).set_index(["meter", "time"])["value"],
        pl.from_pandas(FRAME.reset_index()),
        pl.from_pandas(LONG).lazy(),
        pa.table(FRAME),
    ],
    ids=lambda table: type(table).__name__,
)
def test_tables_in_memory(table):
    found = read_profiles(table)
    assert (found.users, found.timezone) == (("a", "b"), "Europe/Zurich")
    assert found.kw.T.tolist() == [[1, 2, 3, 4, 5], [0.1, 2, 1, 2, 1]]
    assert str(found.times[0]) == "2024-10-26T22:00:00"


def test_the_callers_table_is_left_as_it_was():
    frame = pd.DataFrame(
        {"Wh": [100.0, -9999, 300]}, index=pd.date_range("2024", periods=3, freq="15min")
    )
    assert read_profiles(frame, missing="interpolate").kw[:, 0].tolist() == pytest.approx(
        [0.4, 0.8, 1.2]
    )
    assert frame["Wh"].tolist() == [100, -9999, 300]


@pytest.mark.parametrize(
    "table", [FRAME, pl.from_pandas(LONG), pa.table(FRAME), "homes.csv"], ids=range(4)
)
def test_a_scenario_sends_tables_to_the_reader(table):
    with pytest.raises(InputError, match=r"apdray\.read_profiles"):
        Scenario(table, 10)


@pytest.mark.parametrize(
    "source", ["absent.csv", "absent/*.csv", "", np.ones((2, 2)), None], ids=range(5)
)
def test_what_is_no_source(source):
    with pytest.raises(InputError, match=r"Check the path|Give a"):
        read_profiles(source)


@pytest.mark.parametrize("magic", [b"\x1f\x8b", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"])
def test_damaged_containers(refusal, magic):
    assert "again" in refusal(magic + bytes(range(200)))


def test_limits_on_size(refusal, monkeypatch):
    monkeypatch.setattr(sizes, "_ALWAYS_UNPACKED", 10**5)
    assert "unpacks to over" in refusal(gzip.compress(b"0" * 10**6))
    monkeypatch.setattr(sizes, "MOST_CELLS", 100)
    assert "table of 241 by 1" in refusal(ONE + "|@02:00,1|2024-01-25 00:00,1")
    monkeypatch.setattr(sizes, "MOST_BYTES", 10)
    assert "the most that is read" in refusal(ONE)


def test_a_workbook_with_one_far_cell_is_refused(refusal):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "time")
        sheet.write(1_000_000, 16_000, 1)
    assert "1,000,001 by 16,001" in refusal(content.getvalue())


def test_a_clean_file_imports_nothing_heavy(write):
    code = "import apdray, sys; apdray.load(sys.argv[1], limit_kw=5); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, write(ONE)], text=True).split()
    assert not {"pandas", "polars", "ray", "numba", "scipy", "python_calamine"} & set(loaded)
