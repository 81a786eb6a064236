"""Tables of designs, in the forms in which people save them."""

import gzip

import openpyxl
import pandas as pd
import pytest

from rsel import RselError
from rsel.store.identity.design_keys import identity
from rsel.tables.design_table import read_designs
from rsel.tables.designs import Row
from rsel.tables.options import TableOptions
from rsel.tables.writing import write_csv

CLEAN = "name,code,servers,rate\ncafé,007,1,0.5\n=b,012,20,1250.25\n"
ROWS = [
    {"name": "café", "code": "007", "servers": 1, "rate": 0.5},
    {"name": "=b", "code": "012", "servers": 20, "rate": 1250.25},
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def columns(rows):
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n,,,,,\n\n"),
        CLEAN.replace("1250.25", '"1,250.25"'),
        CLEAN.replace(",20,", ",20.0,"),
        CLEAN.replace("name,code", " Name ,CODE"),
        GERMAN,
        CLEAN.replace(",", "  "),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\ncafé", "\n,,count,1/h\ncafé"),
        "Model,shop\nDate,today\n" + CLEAN,
        GERMAN.replace("1250", "1.250"),
        "sep=;\n" + GERMAN,
        "Designs for 2026\n" + CLEAN,
        "Designs, second try;;;\n;;;\n" + GERMAN,
        "# made by hand, in a hurry\n" + CLEAN,
        pd.DataFrame(ROWS).to_csv(),
    ],
)
def test_a_table_as_people_save_it_reads_like_the_clean_one(designs, content):
    rows = designs(content)
    assert [identity(row) for row in rows] == [identity(row) for row in ROWS]
    assert type(Row(rows[1])["servers"]) is int
    assert Row(rows[0])["code"] == "007"


def test_workbooks_parquet_and_our_own_csv_read_alike(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Designs"], [], list(ROWS[0]), ["café", 7, 1.0, 0.5], ["'=b", "012", 20, 1250.25]):
        book.active.append(row)
    book.active["B4"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    pd.DataFrame(ROWS).to_parquet(tmp_path / "t.parquet")
    write_csv(tmp_path / "t.csv", pd.DataFrame(ROWS))
    assert "\n=b" not in (tmp_path / "t.csv").read_text()
    for name in ("t.xlsx", "t.parquet", "t.csv"):
        assert read_designs(tmp_path / name, TableOptions())[0] == ROWS


def test_unusual_numbers_count_as_numbers_only_among_numbers(designs):
    assert columns(designs("a,b\n1,(1)\n(2.5),(2)\n３,3-\n")) == {
        "a": [1, -2.5, 3],
        "b": ["(1)", "(2)", "3-"],
    }


def test_one_heading_beside_an_index_is_no_title(designs):
    assert columns(designs(",rate\n0,0.5\n1,1.25\n2,3.5\n"))["rate"] == [0.5, 1.25, 3.5]
    assert columns(designs(",My rates\nname,rate\na,0.5\nb,1.25\n"))["rate"] == [0.5, 1.25]


def test_one_column_may_have_a_title_and_decimal_commas(designs):
    assert columns(designs("My rates\nrate\n0,5\n1,25\n")) == {"rate": [0.5, 1.25]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n1,2.0\n", "row 3: repeats the design in row 2"),
        ("a,b\n1,2\n3,\n", "row 3: the cell under 'b' is empty"),
        ("a,b\n1,2\n3,#N/A\n", "row 3: the cell under 'b' holds #N/A"),
        ('a,b\n1,"1,234"\n', "row 2: '1,234' may hold a decimal mark or a thousands separator"),
        ("a;b\n1;1.234\n", "thousands separator"),
        ("a;b\n0.5;1,5\n", "differ in their decimal mark"),
        ("a,b\n1,2\n3,4,5\n", "row 3: column 3 has a value but no name"),
        ("a,,c\n1,2,3\n", "column 2 has a value but no name"),
        ("a,a\n1,2\n", "two columns are named 'a'"),
        ("1,0.5\n2,0.7\n", "add a header"),
        ('a,b\n1,"x\n2,y\n', "never closed"),
        ("a,b\nx,1\nTotal,1\n", "row 3: 'Total' looks like a row of totals"),
        ("a,b\né,1\n".encode() + b"\xe9,2\n", "line 3: mixes UTF-8"),
        ("a,b\n", "no rows"),
        ("1 4 2\n2 3 3\n3 2 4\n", "add a header"),
        ("A,1\nB,2\nC,3\n", "add a header"),
        ('name,split\nA,"1,2"\nB,"2,1"\n', "or a pair"),
        ("", "is empty"),
        ("имя,b\nпервый,1\n".encode("cp1251"), "problem.encoding"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_faulty_or_ambiguous_table_names_the_cause(designs, content, message):
    with pytest.raises(RselError, match=message) as error:
        designs(content)
    assert "table.csv" in str(error.value)


def test_options_settle_what_is_ambiguous(designs):
    assert columns(designs("имя\nпервый\n".encode("cp1251"), encoding="cp1251")) == {
        "имя": ["первый"]
    }
    assert columns(designs("a;b\n1;1.234\n", decimal=","))["b"] == [1234]

    assert designs("1 4\n2 3\n", columns=["s", "S"]) == [{"s": 1, "S": 4}, {"s": 2, "S": 3}]
    assert columns(designs('a,b\nA,"1,2"\nB,"2,1"\n', decimal="."))["b"] == ["1,2", "2,1"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("s S\n20 100\n40 120\n", {"s": [20, 40], "S": [100, 120]}),
        ("plan name\nPlan 1\nPlan 2\n", {"plan name": ["Plan 1", "Plan 2"]}),
        ("model\n1.1\n1.10\n", {"model": ["1.1", "1.10"]}),
        ("version\n1.10\n1.2\n", {"version": ["1.10", "1.2"]}),
        ("n,rate\n1,0.5\n2,0.50\n", {"n": [1, 2], "rate": [0.5, 0.5]}),
        ('rate,split\n0.5,"1,2"\n0.7,"2,1"\n', {"rate": [0.5, 0.7], "split": ["1,2", "2,1"]}),
        ("servers\n1\nauto\n2\n", {"servers": [1, "auto", 2]}),
    ],
)
def test_names_stay_names_and_numbers_numbers(designs, content, expected):
    assert columns(designs(content)) == expected


def test_signs_reach_the_simulator_as_written_with_a_notice(saved):
    rows, reading = read_designs(saved("share,limit\n10%,inf\n20%,5\n"), TableOptions())
    assert rows[0] == {"share": "10%", "limit": "inf"}
    assert "'10%'" in reading.notices[0]
    assert "'inf'" in reading.notices[1]


def test_typed_files_keep_their_types(tmp_path):
    frame = pd.DataFrame(
        {"servers": [1, 2, 3], "code": ["1.10", "1.2", "3"], "on": [True, False, True]}
    )
    frame.set_index("servers").to_parquet(tmp_path / "t.parquet")
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    for name in ("t.parquet", "t.xlsx"):
        assert columns(read_designs(tmp_path / name, TableOptions())[0]) == frame.to_dict("list")
    book = openpyxl.Workbook()
    for row in (["servers"], [1], [2], ["=A3+1"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(RselError, match="formula in A4 has never been computed"):
        read_designs(tmp_path / "t.xlsx", TableOptions())


def test_too_many_designs_are_refused_before_they_are_parsed(designs):
    with pytest.raises(RselError, match="gives 2,000,001 designs"):
        designs(b"a\n" + b'"unclosed\n' + b"1\n" * 2_000_000)
