import gzip
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from tests.data.reading.files import lines, same, series
from zoo.data.reading import limits
from zoo.data.reading.numbers import read_numbers

LOAD = series()
NUMBERS = {
    "plain": "{}".format,
    "scientific": "{:.8E}".format,
    "quoted thousands": '"{:,.2f}"'.format,
    "decimal comma": lambda value: f'"{value:.2f}"'.replace(".", ","),
    "german": lambda value: f'"{value:,.2f}"'.translate({44: 46, 46: 44}),
    "french": lambda value: f'"{value:,.2f}"'.translate({44: 0xA0, 46: 44}),
    "swiss": lambda value: f"{value:,.2f}".replace(",", "'"),
    "with a unit": "{} MW".format,
}
STAMPS = [
    *["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d/%m/%y %H:%M", "%Y/%m/%d %H:%M:%S.000"],
    *["%d-%b-%Y %H:%M", '"%a, %B %d, %Y %H:%M"', "%Y%m%d%H%M", "%H:%M %d/%m/%Y", "%d.%m.%Y %H.%M", "%d %b %y %Hh%M"],
]


@settings(max_examples=25)
@given(
    st.dates(pd.Timestamp("1999-01-01").date(), pd.Timestamp("2035-01-01").date()),
    st.sampled_from(["15min", "30min", "h"]),
    st.sampled_from(STAMPS),
    st.sampled_from(list(NUMBERS.values())),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_any_dialect_reads_back(tmp_path_factory, start, step, stamp, number, separator, encoding, newline, backwards):
    load, path = series(start, 10, step), tmp_path_factory.getbasetemp() / "dialect.csv"
    rows = lines(load[::-1] if backwards else load, stamp, number, separator, ("Période", "Consommation"))
    path.write_bytes(newline.join(rows).encode(encoding))
    same(zoo.read(path), load)


@pytest.mark.parametrize("days", [3, 50], ids=["row by row", "in bulk"])
def test_titles_footers_and_empty_rows_and_columns(read, days):
    load = series(days=days)
    rows = [f",{row},," for row in lines(load)]
    rows[40:40] = ["", ",,,,"]
    data = read(["Load report", "Exported,2023-03-01 10:00", "", *rows, ",Total,99999,,", "", "Source: us"])
    same(data, load)
    assert f"2 rows left out, having no time (rows {len(rows) + 4}, {len(rows) + 6})" in data.notes[0]


@pytest.mark.parametrize("missing", ["", "NA", "n/a", "#N/A", "-", "NULL", "NaN", "-9999"])
def test_spellings_of_a_missing_value(read, missing):
    same(read(lines(LOAD, number=lambda value: missing if value == LOAD.iloc[5] else value)), LOAD.drop(LOAD.index[5]))


def test_no_header_a_row_of_units_and_spaces(read):
    same(read(lines(LOAD, header=None)), LOAD)
    same(read(["time,load", ",MW", *lines(LOAD, header=None)]), LOAD)
    same(read(lines(LOAD, separator="   ")), LOAD)
    same(read(["sep=;", *lines(LOAD, separator=";")]), LOAD)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp932", "実績(万kW)"), ("cp1251", "Потребление"), ("gb18030", "负荷")]
)
def test_a_code_page_is_told_by_its_words(write, encoding, name):
    data = zoo.read(write(lines(LOAD, number="{},7".format, header=("time", name, "x")), encoding=encoding))
    assert name in data.reading.files[0][1]["load"]


def test_a_mark_that_could_be_either_is_settled_by_the_series_or_asked_for(read):
    whole = LOAD.round()
    assert whole.min() < 1000
    same(read(lines(whole, number=lambda value: f"{value:,.0f}".replace(",", "."), separator=";")), whole)
    rows = lines(whole + 1000, number=lambda value: f"{value:,.0f}".replace(",", "."), separator=";")
    with pytest.raises(zoo.ZooError, match=r"row \d+: .*data.decimal=point.*data.decimal=comma"):
        read(rows)
    same(read(rows, decimal="comma"), whole + 1000)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2023-01-10 06:00,12x4", r"row 8: '12x4' in the column 'load' isn't a number"),
        ("2023-01-10 06:00,inf", "row 8: 'inf'"),
        ("2023-01-10 06:00,1,234.5", "row 8 has more fields"),
        ("2023-01-40 06:00,1234", "row 8: '2023-01-40 06:00' can't be read as a time"),
        ("2032-01-10 06:00,1234", "row 8: .* more than a year from the other rows"),
        ("0023-01-10 06:00,1234", "row 8: .* can't be read as a time"),
        ("2023-01-10 05:00,1234", "given twice: load.csv, row 7 has .* row 8 has 1234"),
        ('2023-01-10 06:00,"1234', "quotation mark left open"),
    ],
)
def test_a_wrong_row_is_named(read, row, message):
    rows = lines(LOAD)
    rows[7] = row
    with pytest.raises(zoo.ZooError, match=message):
        read(rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"time,load\n", "no dates"),
        (bytes(range(256)) * 9, "isn't text"),
        (b"PK\x03\x04 cut short", "can't be unpacked"),
        (b"PAR1 cut short", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged or protected workbook"),
    ],
)
def test_what_is_no_load_file(read, content, message):
    with pytest.raises(zoo.ZooError, match=message):
        read(content)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    north, south = (
        [["Time", name], *zip(LOAD.index, values, strict=True)] for name, values in (("N", LOAD), ("S", 2 * LOAD))
    )
    same(zoo.read(workbook(tmp_path / "one.xlsx", notes=[["About this file"]], data=north)), LOAD)
    same(zoo.read(workbook(tmp_path / "years.xlsx", a=north[:49], b=north[:1] + north[49:])), LOAD)
    path = workbook(tmp_path / "two.xlsx", north=north, south=south)
    with pytest.raises(zoo.ZooError, match=r"north, south. Choose with data.sheet"):
        zoo.read(path)
    same(zoo.read(path, sheet="South"), 2 * LOAD)
    same(zoo.read(path, sheet=1), LOAD)


def test_parquet_gzip_and_zip_whatever_their_names(tmp_path, read):
    zoned = series(zone="Europe/Oslo")
    zoned.to_frame().to_parquet(tmp_path / "load.parquet")
    same(read(gzip.compress((tmp_path / "load.parquet").read_bytes())), zoned)
    with zipfile.ZipFile(tmp_path / "load.zip", "w") as archive:
        archive.writestr("b/late.csv", "\n".join(lines(LOAD[48:])))
        archive.writestr("early.csv.gz", gzip.compress("\n".join(lines(LOAD[:48])).encode()))
        archive.writestr("README.txt", "Two files of load.")
    same(zoo.read(tmp_path / "load.zip"), LOAD)


@pytest.mark.parametrize(("limit", "value"), [("BYTES", 3000), ("ROWS", 100), ("COLUMNS", 1), ("CELLS", 200)])
def test_limits(read, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(zoo.ZooError, match=f"over the limit of {value:,}"):
        read(gzip.compress("\n".join(lines(LOAD)).encode()))


def test_a_stray_cell_in_a_far_corner_is_refused_before_it_is_allocated(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(zoo.ZooError, match="cells in a sheet"):
        zoo.read(tmp_path / "far.xlsx")


@pytest.mark.slow
def test_real_exports(shared):
    expectations = list((shared / "exports").glob("*/expected.json"))
    assert expectations
    for path in expectations:
        expected = json.loads(path.read_text(encoding="utf-8"))
        where = expected["series"] and {expected["series"]["column"]: expected["series"]["value"]}
        for options in ({"timezone": expected["timezone"], "load": expected["load_column"], "where": where}, {}):
            try:
                load = zoo.read(path.with_name(expected["file"]), **options).frame["load"].dropna()
            except zoo.ZooError as error:
                if options or "data." not in str(error):
                    raise
                continue
            assert (len(load), load.sum()) == (expected["count"], pytest.approx(expected["sum"], abs=0.01))
            assert not options or list(load.index[[0, -1]]) == [
                pd.Timestamp(expected[f"{end}_utc"]) for end in ("first", "last")
            ]


@pytest.mark.slow
def test_tokyos_raw_files_as_a_users_own(shared):
    frame = zoo.read(sorted((shared / "data" / "raw" / "tokyo").iterdir())).frame
    clean = pd.read_csv(shared / "data" / "clean" / "tokyo.csv", index_col=0, parse_dates=True)
    assert frame.index.equals(clean.index.as_unit("us"))
    np.testing.assert_allclose(frame * [10, 1], clean)


@pytest.mark.parametrize(("mark", "cells"), [("point", ["1.5", "", "22.25"]), ("comma", ["1,5", "n/a", "22,25"])])
def test_numbers_are_read_from_the_part_of_a_column_under_its_heading(mark, cells):
    numbers = read_numbers(pa.array(["load", *cells])[1:], mark)
    np.testing.assert_array_equal(numbers.values, [1.5, np.nan, 22.25])
    assert not numbers.unreadable.any()


def test_a_number_in_full_width_digits(read):
    wide = {code: code + 0xFEE0 for code in b"0123456789."}
    same(read(lines(LOAD, number=lambda value: str(value).translate(wide if value == LOAD.iloc[5] else {}))), LOAD)


def test_a_row_off_the_clock_is_left_out_and_many_are_refused(read):
    rows = lines(LOAD)
    rows[7] = "2023-01-10 06:20,1234"
    assert "off the clock of every 1 h (row 8)" in " ".join(read(rows).notes)
    rows[1::10] = [row.replace(":00,", ":20,") for row in rows[1::10]]
    with pytest.raises(zoo.ZooError, match=r"row 2: .* off that clock"):
        read(rows)
