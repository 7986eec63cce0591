import csv
import io
import json
import zipfile
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASE, history

import bsopt
from bsopt.data import limits
from bsopt.data.numbers import parse_number
from bsopt.data.series import read_panel

REAL = [
    ("as-saved/FEDFUNDS_title_rows.xls", None, "1981-06-01,19.1"),
    ("as-saved/GS10_excel_dates.csv", None, "1981-06-01,13.47"),
    ("as-saved/MPRIME_api_realtime.csv", None, "1981-08-01,20.5"),
    ("as-saved/DPRIME_dots.csv", None, "1955-08-04,3.25"),
    ("as-saved/FRB_H15_two_digit_years.csv", "10 Years", "1953-04-01,2.83"),
    ("as-saved/ie_data_semicolons.csv", "Price", "2008-10-01,968.8"),
    ("as-saved/Bund_1Y.csv", None, "2007-12-28,4.07"),
    ("as-saved/bundesbank_beta0.csv", None, "2007-12-28,3.20883"),
    ("as-saved/ECB Data Portal_10Y.csv", None, "2007-12-28,4.368734"),
    ("as-saved/yield-curve-rates-1990-2021.csv", "10 Yr", "2007-12-31,4.04"),
    ("us/ie_data.xls", "P", "2008-10-01,968.8"),
    ("curves/FRB_H15.csv", "RIFLGFCY10_N.B", "2007-12-31,4.04"),
    ("curves/snb_svensson.csv", "b0", "2007-12-28,3.395"),
    ("deposits/snb_savings_rate.csv", None, "2001-01-01,1.58"),
]


@pytest.mark.parametrize(("file", "column", "row"), REAL)
def test_real_files_give_their_known_values(file, column, row, cli):
    code, out, _ = cli(
        "data", "show", history(file), "--csv", *(["--column", column] if column else [])
    )
    header, *rows = out.splitlines()
    assert (code, header) == (0, "date,value")
    assert row in rows
    assert rows == sorted(rows)


@pytest.fixture
def read(tmp_path):
    def read(content, column=None, **hints):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        values = bsopt.read_series(tmp_path / "t", column, bsopt.Hints(**hints)).values
        return {day.date().isoformat(): value for day, value in values.items()}

    return read


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("1\u202f234,5", ",", 1234.5),
        ("12,34,567", ".", 1234567),
        ("(1.5)", ".", -1.5),
        ("1.5-", ".", -1.5),
        ("\u22121,5 %", ",", -0.015),
        ("-$1,200", ".", -1200),
        ("1200 €", ",", 1200),
        ('="0.5"', ".", 0.5),
        ("'1.5E-3", ".", 0.0015),
        ("1.5 p", ".", 1.5),
        ("1,23", ".", None),
        ("0,123", ".", None),
        ("1.2.3", ".", None),
        ("1_000", ".", None),
        ("inf", ".", None),
    ],
)
def test_numbers_as_people_write_them(cell, decimal, value):
    assert parse_number(cell, decimal) == value


DAYS = [
    "2007-12-28",
    "20071228",
    "2007/12/28",
    "28.12.2007",
    "12/28/07",
    "28-Dec-07",
    "28DEC2007",
    "39444",
]
DAYS += [
    "December 28, 2007",
    "Friday, 28th December 2007",
    "28. Dezember 2007",
    "28 déc. 2007",
    "2007年12月28日",
]
DAYS += ["2007-12-28T00:00:00Z", "12/28/2007 12:00:00 AM", "28 de diciembre de 2007"]
PERIODS = [
    "2007-10",
    "200710",
    "2007M10",
    "10/2007",
    "Oct-07",
    "Okt 2007",
    "2007 October",
    "10.2007",
]
PERIODS += ["2007Q4", "2007-Q4", "Q4 2007", "4Q07", "T4 2007", "2007.75", "2007-W40"]


@pytest.mark.parametrize("spelt", DAYS + PERIODS)
def test_date_spellings(spelt, read):
    assert read(f"Date;Rate\n{spelt};1.5\n") == {
        "2007-12-28" if spelt in DAYS else "2007-10-01": 1.5
    }


BOTH = {"2007-10-01": 1.5, "2007-11-01": 2.5}
LAYOUTS = {
    "no header": ("2007-10-01,1.5\n2007-11-01,2.5", None),
    "titles, a dated title and notes": (
        "Rates\n2024-01-31\n\nDate,Rate\n2007-10,1.5\n\n2007-11,2.5\nMean,2\nSource: us",
        None,
    ),
    "missing marks": (
        "Date,x\n2007-07,ND\n2007-08,.\n2007-09,#N/A\n2007-10,1.5\n2007-11,2.5\n2007-12,:\n2008-01,",
        None,
    ),
    "metadata and flags": (
        ",S,S_FLAGS\nunit,%,\nDecimals,1,\n2007-10,1.5,\n2007-11,2.5,estimate",
        None,
    ),
    "dates last, after row numbers": (",x,When\n0,1.5,2007-10\n1,2.5,2007-11", None),
    "publication dates": ("seen,date,value\n2020-01-05,2007-10,1.5\n2020-01-05,2007-11,2.5", None),
    "merged headers": (
        ",Rates,,Volumes,\nDate,Loans,Cash,Loans,Cash\n2007-10,9,1.5,8,7\n2007-11,9,2.5,8,7",
        "rates cash",
    ),
    "a code in an upper header": ("Code,A1,B2\nDate,x,y\n2007-10,9,1.5\n2007-11,9,2.5", "b2"),
    "long": ("Series,Date,Value\nA,2007-10,9\nA,2007-11,9\nB,2007-10,1.5\nB,2007-11,2.5", "b"),
    "long with numeric keys": (
        "Date,Tenor,Yield\n2007-10,1,9\n2007-10,10,1.5\n2007-11,1,8\n2007-11,10,2.5",
        "10",
    ),
    "statistics office": (
        "KEY,TIME_PERIOD,OBS_VALUE,DECIMALS\nK,2007-10,1.5,6\nK,2007-11,2.5,6",
        None,
    ),
    "dates across": ("Report\nItem,2007-11,2007-10\nLoans,9,9\nCash,2.5,1.5", "Cash"),
    "year and month columns": ("Year,Month,x\n2007,Oct,1.5\n2007,11,2.5", None),
    "a column a month": ("Year,Sep,Oct,Nov,Dec\n2007,,1.5,2.5,", None),
    "October as .1": ("Date,x\n2007.1,1.5\n2007.11,2.5", None),
    "rows wrapped in cells": ('ID,"Date;""x"""\n1,"2007-10;""1,5"""\n2,"2007-11;""2,5"""', None),
    "percent signs": ("Date\tx\n2007-10\t1,5 %\n2007-11\t2,5 %", None),
    "spaces": ("Date   x\n2007-10   1.5\n2007-11   2.5", None),
    "merged headers above the names": (
        "Date,Loans,,Cash,\n,Rate,Sum,Sum,Rate\n2007-10,9,8,7,1.5\n2007-11,9,8,7,2.5",
        "cash rate",
    ),
    "long with two frequencies": (
        "Date,Series,Value\n2007-10,a,1.5\n2007-11,a,2.5\n2007-12,b,9",
        "a",
    ),
    "long and tiny": ("Date,What,x\n2007-10,a,1.5\n2007-10,b,9\n2007-11,a,2.5", "a"),
    "side by side": (
        "Date,x,Date,y\n2001-01,9,2007-10,1.5\n2001-02,9,2007-11,2.5\n2001-03,9,,",
        "y",
    ),
    "stacked": ("Title\nDate,x\n2007-10,1.5\n2007-11,2.5\n\nDate,y\n2007-12,9", "x"),
    "a page break and a subtotal": ("Date,x\n2007-10,1.5\nTotal 2007,9\nDate,x\n2007-11,2.5", None),
    "a marked date": ("Month,x\nOctober 2007,1.5\nNovember 2007 (p),2.5", None),
    "a year written once": ("Year,Month,x\n2007,Oct,1.5\n,Nov,2.5", None),
    "years above months": ("Item,2007,,2008\n,Oct,Nov,Jan\nx,1.5,2.5,", None),
    "a period column": ("id,year,period,value\nA,2007,M10,1.5\nA,2007,M11,2.5\nA,2007,M13,2", None),
    "a header after a hash": ("#,Date,x,y\n1,2007-10,1.5,9\n2,2007-11,2.5,9", "x"),
    "beside a column called value": ("Date,Bank,x,Value\n2007-10,A,1.5,9\n2007-11,A,2.5,8", "x"),
    "an exact repeat": ("Date,x\n2007-10,1.5\n2007-11,2.5\n2007-11,2.5", None),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, read):
    assert read(*LAYOUTS[layout]) == BOTH


@pytest.mark.parametrize(
    ("name", "encoding"), [("Zinssätze", "cp1252"), ("Процентная ставка по кредитам", "cp1251")]
)
def test_legacy_code_pages(name, encoding, read):
    assert read(f"Datum;{name};y\n2007-10;1,5;0\n2007-11;2,5;0".encode(encoding), name) == BOTH


def test_the_first_of_each_month_over_several_years_settles_the_order(read):
    rows = [f"{month}/1/{year},1" for year in (2006, 2007) for month in (1, 4, 7, 10)]
    assert list(read("\n".join(rows)))[:2] == ["2006-01-01", "2006-04-01"]


@pytest.mark.parametrize(
    ("written", "first"),
    [
        ("2020-1 2020-2 2020-3 2020-4 2021-1", ["2020-01-01", "2020-04-01"]),
        ("20203 20204 20211", ["2020-07-01", "2020-10-01"]),
        ("2020:Q3 20Q4", ["2020-07-01", "2020-10-01"]),
        ("2008/09 2009/10", ["2008-01-01", "2009-01-01"]),
        ("FY2020 2021E", ["2020-01-01", "2021-01-01"]),
        ("15/12/31 16/12/31", ["2015-12-31", "2016-12-31"]),
        ("31/12/15 31/12/16", ["2015-12-31", "2016-12-31"]),
    ],
)
def test_a_whole_column_shows_what_one_date_cannot(written, first, read):
    assert list(read("Date,x\n" + "".join(f"{cell},1\n" for cell in written.split())))[:2] == first


def test_years_may_run_across_or_beside_columns_named_like_months(read):
    expected = {"2000-01-01": 1.5, "2005-01-01": 2.5}
    assert read("Item,2000,2005\nx,1.5,2.5") == expected
    assert read("Year,M1,M2,M3,M4\n2000,9,1.5,9,9\n2005,9,2.5,9,9", "M2") == expected


def test_two_digit_years_follow_the_series_across_centuries(read):
    days = list(read("\n".join(f"Dec-{year % 100:02},1" for year in range(1900, 2021))))
    assert (days[0], days[-1], len(days)) == ("1900-12-01", "2020-12-01", 121)


AMBIGUOUS = {
    "--day-first": ("Date,x\n1/10/2007,1.5\n1/11/2007,2.5", ["--day-first"]),
    "--decimal": ("Date;x\n2007-10;1,500\n2007-11;2,500", ["--decimal", "comma"]),
    "--column": ("Date,x,y\n2007-10,1.5,9\n2007-11,2.5,9", ["--column", "x"]),
    "--date-column": (
        "From,To,x\n2007-09,2007-10,1.5\n2007-10,2007-11,2.5",
        ["--date-column", "to"],
    ),
}


@pytest.mark.parametrize("option", AMBIGUOUS)
def test_what_is_ambiguous_names_the_option_that_settles_it(option, cli, tmp_path):
    text, remedy = AMBIGUOUS[option]
    (tmp_path / "t.csv").write_text(text)
    code, out, err = cli("data", "show", "t.csv", "--csv")
    assert (code, out) == (2, "")
    assert option in err
    assert json.loads(cli("data", "show", "t.csv", "--json", *remedy).out)["values"] == BOTH


BROKEN = {
    'row 3: "2007-13-01" is not a date': "Date,x\n2007-10-01,1\n2007-13-01,2",
    'row 3: "" is not a date': "Date,x\n2007-10,1\n,2\n2007-12,3",
    'row 3: "2.5.1" in x is not a number': "Date,x\n2007-10,1\n2007-11,2.5.1\n2007-12,3",
    "row 3: x has a second value for 2007-10-01": "Date,x\n2007-10,1\n2007-10,2",
    "row 2 has more cells than the header": "Date,x\n2007-10,1,5\n2007-11,2,5",
    "row 3: some values of x have a percent sign": "Date,x\n2007-10,5%\n2007-11,0.05",
    'row 3: "31 April 2007" is not a date': "Date,x\n31 March 2007,1\n31 April 2007,2",
    'row 3: "####" is not a date': "Date,x\n2007-10,1\n####,2",
    "row 2: a quote is not closed": 'Date,x,Note\n2007-10,1,"oops\n2007-11,2,\n2007-12,3,',
    "row 3 has fewer values": "Date x y\n2007-10 1 2\n2007-11   3",
    "row 3 has more cells": "Report,,\nDate,x,\n2007-10,1,500",
    "Pass --day-first or --year-first": "Date,x\n24/01/13,1\n24/01/14,2",
    "has no dates": "Name,x\nA,1\nB,2",
    "web page": "<!DOCTYPE html><html></html>",
    "cannot be opened as a workbook": "PK\x03\x04 broken",
    "is empty": "\n",
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_is_refused_with_its_place(cause, read):
    with pytest.raises(bsopt.InputError) as refusal:
        read(BROKEN[cause])
    assert cause in str(refusal.value)


def workbook(sheets, kind="xlsx"):
    content = io.BytesIO()
    book = xlwt.Workbook() if kind == "xls" else openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if kind == "xls" else book.create_sheet(name)
        for number, cells in enumerate(rows):
            if kind == "xlsx":
                sheet.append(cells)
            for column, cell in enumerate(cells if kind == "xls" else []):
                style = xlwt.easyxf(num_format_str="yyyy-mm-dd" if isinstance(cell, date) else None)
                sheet.write(number, column, cell, style)
    book.save(content)
    return content.getvalue()


def test_a_workbooks_sheet_is_found_or_asked_for(read):
    def rows(name):
        return [["Date", name], [date(2007, 10, 1), 1.5], ["2007-11", "2,5"]]

    content = workbook({"Read me": [["Updated", "03/04/2024"]], "A": rows("x"), "B": rows("y")})
    assert read(content, "y") == read(content, sheet="a") == BOTH
    with pytest.raises(bsopt.InputError, match="--sheet"):
        read(content)


def test_a_scenario_table_may_be_a_workbook(cli, tmp_path):
    table = pd.read_csv(CASE / "scenarios.csv")
    (tmp_path / "s.xlsx").write_bytes(
        workbook({"Notes": [["x"]], "Paths": [["Title"], list(table), *table.to_numpy().tolist()]})
    )
    assert bsopt.evaluate(CASE / "policy.json", "s.xlsx")["return"].item() == pytest.approx(
        0.104808, abs=1e-6
    )
    assert "3 paths and 3 years" in cli("data", "show", "s.xlsx").out


def test_a_panel_is_every_series_that_matches(tmp_path):
    (tmp_path / "t.csv").write_text(
        "Bank,Item,2001,2002,2003\nA,Deposits,1,2,3\nA,Brokered deposits,0,0,0\nB,Deposits,4,5,6"
    )
    assert [each.values.tolist() for each in read_panel(tmp_path / "t.csv", "deposits")] == [
        [1, 2, 3],
        [4, 5, 6],
    ]


def test_show_tells_how_a_file_was_read(cli, tmp_path):
    (tmp_path / "t.csv").write_bytes("Tag;Zins [bold];y\n28.12.2007;1,5;2\n".encode("utf-16"))
    assert "Zins [bold]" in cli("data", "show", "t.csv").out
    out = cli("data", "show", "t.csv", "--column", "zins").out
    assert all(part in out for part in ("utf-16", "semicolons", "day-first", 'decimal mark ","'))


def test_input_beyond_the_limits_is_refused(read, tmp_path, monkeypatch):
    with pytest.raises(bsopt.InputError, match="more than 1,000,000 rows"):
        read("2007-10,1\n" * (limits.HISTORY_ROWS + 1))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.HISTORY_BYTES + 1)
    with pytest.raises(bsopt.InputError, match="the limit for a file of history is 100 MB"):
        bsopt.read_series(tmp_path / "huge.csv")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 20_000)
    with pytest.raises(bsopt.InputError, match="once unpacked"):
        bsopt.read_series(tmp_path / "b.xlsx")


@st.composite
def saved_tables(draw):
    """A file's bytes, and the values of its series "Taux é"."""
    start = draw(st.dates(date(1960, 1, 1), date(2015, 1, 1))).replace(day=25)
    days = [
        start + timedelta(draw(st.sampled_from([1, 7, 31])) + 40 * row) if row else start
        for row in range(draw(st.integers(4, 25)))
    ]
    cents = st.integers(-99_999_999, 99_999_999).map(lambda value: value / 100)
    series = {
        name: [draw(cents), *(draw(st.none() | cents) for _ in days[1:])]
        for name in ("Taux é", "Other")
    }
    kind = draw(st.sampled_from(["csv", "csv", "csv", "xlsx", "xls"]))
    styles = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%B %d, %Y", "%Y-%m-%d %H:%M:%S"]
    style = draw(st.sampled_from(styles if kind == "csv" else [None, *styles]))
    decimal, thousands = draw(
        st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")])
    )
    suffix, missing = (
        draw(st.sampled_from(["", "%"])),
        draw(st.sampled_from(["", "NA", ".", "#N/A", "-", "n.a."])),
    )
    stored = kind != "csv" and draw(st.booleans())

    def cell(value):
        if value is None or stored:
            return missing if value is None else value
        return f"{value:,.2f}".translate(str.maketrans({",": thousands, ".": decimal})) + suffix

    order = range(len(days))[:: draw(st.sampled_from([1, -1]))]
    written = [day.strftime(style) if style else day for day in days]
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    layout = draw(st.sampled_from(["wide", "long", "across"]))
    if layout == "long":
        rows = [
            [written[row], case(name), cell(values[row])]
            for name, values in series.items()
            for row in order
        ]
        rows.insert(0, [case("Date"), case("Series"), case("Value")])
    else:
        rows = [[case("Date"), *map(case, series)]]
        rows += [
            [written[row], *(cell(values[row]) for values in series.values())] for row in order
        ]
    if layout == "across":
        rows = list(map(list, zip(*rows, strict=True)))
    if draw(st.booleans()):
        rows = [
            ["Monthly report, 2024"],
            [],
            *rows[:2],
            [],
            *rows[2:],
            [],
            ["Source: the treasury"],
        ]
    expected = {
        day.isoformat(): value
        for day, value in zip(days, series["Taux é"], strict=True)
        if value is not None
    }
    if kind != "csv":
        return workbook({"Data": rows}, kind), expected
    text = io.StringIO(newline="")
    separator, ending = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue().encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    ), expected


@settings(max_examples=300)
@given(saved_tables())
def test_a_table_written_in_any_supported_way_reads_back_the_same(tmp_path_factory, saved):
    content, expected = saved
    file = tmp_path_factory.getbasetemp() / "any-table"
    file.write_bytes(content)
    found = bsopt.read_series(file, "Taux é").values
    assert {day.date().isoformat(): value for day, value in found.items()} == expected
