import openpyxl
import pandas as pd
import pytest

from rsel import RselError
from rsel.store.design_keys import identity
from rsel.tables.designs import Row
from rsel.tables.runs import runs_of_table
from rsel.tables.table import TableOptions, read_table, rows_of_table
from rsel.tables.writing import write_csv

CLEAN = "name,code,servers,rate\ncafé,007,1,0.5\n=b,012,20,1250.25\n"
ROWS = [
    {"name": "café", "code": "007", "servers": 1, "rate": 0.5},
    {"name": "=b", "code": "012", "servers": 20, "rate": 1250.25},
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, TableOptions(**options))

    return read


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
        GERMAN.replace("1250", "1.250"),
        "sep=;\n" + GERMAN,
        "Designs for 2026\n" + CLEAN,
        "Designs, second try;;;\n;;;\n" + GERMAN,
        "# made by hand, in a hurry\n" + CLEAN,
        pd.DataFrame(ROWS).to_csv(),
    ],
)
def test_a_table_as_people_save_it_reads_like_the_clean_one(table, content):
    rows = rows_of_table(table(content))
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
        assert rows_of_table(read_table(tmp_path / name, TableOptions())) == ROWS


def test_unusual_numbers_count_as_numbers_only_among_numbers(table):
    assert table("a,b\n1,(1)\n(2.5),(2)\n３,3-\n").columns == {
        "a": [1, -2.5, 3],
        "b": ["(1)", "(2)", "3-"],
    }


def test_one_column_may_have_a_title_and_decimal_commas(table):
    assert table("My rates\nrate\n0,5\n1,25\n").columns == {"rate": [0.5, 1.25]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n1,2.0\n", "row 3: repeats the design in row 2"),
        ("a,b\n1,2\n3,\n", "row 3: the cell under 'b' is empty"),
        ("a,b\n1,2\n3,#N/A\n", "row 3: the cell under 'b' is empty"),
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
        ("", "is empty"),
        ("имя,b\nпервый,1\n".encode("cp1251"), "problem.encoding"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_faulty_or_ambiguous_table_names_the_cause(table, content, message):
    with pytest.raises(RselError, match=message) as error:
        rows_of_table(table(content))
    assert "table.csv" in str(error.value)


def test_options_settle_what_is_ambiguous(table):
    assert table("имя\nпервый\n".encode("cp1251"), encoding="cp1251").columns == {"имя": ["первый"]}
    assert table("a;b\n1;1.234\n", decimal=",").columns["b"] == [1234]


@pytest.mark.parametrize(
    "content",
    [
        "design,value\nA,1.5\nB,4\nA,2.5\nB,5\nA,3\n",
        "Layout;Run;Wait\nA;3;3\nA;1;1,5\nB;1;4\na ;2;2,5\nB;2;5\n",
        "design,wait,remark\nA,1.5,\nB,4,checked\nA,2.5,\nB,5,\nA,3,\n",
        "A,B\n1.5,4\n2.5,5\n3,\n",
        "run,A,B\n1,1.5,4\n2,2.5,\n3,3,5\n",
        "design,first,second,third\nA,1.5,2.5,3\nB,4,5,\n",
    ],
)
def test_recorded_runs_read_alike_long_or_wide(table, content):
    designs, runs = runs_of_table(table(content), None, None, None)
    assert [list(design.values()) for design in designs] == [["A"], ["B"]]
    assert runs == [[1.5, 2.5, 3], [4, 5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("servers,wait\n1,0.1\n2,0.2\n1,0.3\n2,0.4\n", "'servers' may name the design"),
        ("design,wait,cost\nA,1,2\nA,2,3\n", "problem.output"),
        ("run,A,B\n1,1,2\n2,3,4\nmean,2,3\n", "row 4: 'mean' is no run's number"),
        ("design,run,y\nA,1,2\nA,1,2\n", "row 3: repeats run 1"),
        ("design,y\nA,1\nA,oops\nA,2\n", "row 3: 'oops' under 'y' is not a finite number"),
        ("design,y\nA,1\nA,\nA,2\n", "row 3: the cell under 'y' is empty"),
    ],
)
def test_faulty_recorded_runs_name_the_cause(table, content, message):
    with pytest.raises(RselError, match=message):
        runs_of_table(table(content), None, None, None)
