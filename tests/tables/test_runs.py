"""Tables of runs: the reading, or a refusal that names the cause."""

import gzip

import pandas as pd
import pytest
import yaml

from rsel import RselError
from rsel.tables.reading import TossUp

A = [1.5, 2.6, 3.1]
B = [5.2, 4.4, 4.9]
AB = {"A": A, "B": B}


def long(header, row, designs=AB):
    """`row` is a format of the design d, the run's number j, its value v and the row's number i."""
    rows = []
    for design, values in designs.items():
        for run, value in enumerate(values, 1):
            rows.append(row.format(d=design, j=run, v=value, i=len(rows)))
    return "\n".join([header, *rows]) + "\n"


def wide(header, row):
    """`row` is a format of the run's number j, and the values a and b of the two designs."""
    rows = []
    for run, (a, b) in enumerate(zip(A, B, strict=True), 1):
        rows.append(row.format(j=run, a=a, b=b))
    return "\n".join([header, *rows]) + "\n"


LONG = long("design,run,cost", "{d},{j},{v}")
COUNTERS = [
    "Run #",
    "Run No.",
    "run_id",
    "Iteration",
    "Replication number",
    "Reps",
    "id",
    "Day",
    "Sample",
    "No.",
    "#",
    "random_seed",
]


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        gzip.compress(LONG.encode(), mtime=0),
        LONG.replace(",", " "),
        LONG + LONG.split("\n")[0],
        LONG.replace("\nA,1", "\n,,€\nA,1"),
        LONG.replace("\nA,1", "\n,-,-\nA,1"),
        f"```csv\n{LONG}```\n",
        LONG.replace("\nB,1", "\nA,mean,2.4\nA,95% CI,2.0\nB,1") + "B,mean,4.8\n",
        LONG.replace("\nB,1", "\nA,,2.4\nB,1") + "B,,4.83\n",
        "Layout;Run;Wait\nA;3;3,1\nA;1;1,5\nB;1;5,2\na ;2;2,6\nB;2;4,4\nB;3;4,9\n",
        long(",design,cost", "{j},{d},{v}"),
        long("design cost", "{d} {v}"),
        long("design,wait,remark", "{d},{v},").replace(",\n", ",checked\n", 1),
        long("design,value,trace", '{d},{v},"' + "0.25 " * 30_000 + '"'),
        long("policy,seed,host,model,cost", "{d},9{i}7,node{j},shop,{v}"),
        long("design,run,util", "{d},{j},{v}%"),
        long("design,run,cost", "{d},{j},${v}"),
        long("design;run;cost", "{d};{j};{v} €").replace(".", ","),
        long("design,run,time", "{d},{j},0:00:0{v}"),
        long("run,variable,value", "{j},{d},{v}"),
        *(wide(f"{name},A,B", "{j},{a},{b}") for name in COUNTERS),
        wide("A,B", "{a},{b}"),
        wide("run,A,B,Remarks", "{j},{a},{b},checked"),
        wide("run,A,B,Mean", "{j},{a},{b},3.{j}") + "Mean,2.4,4.8,3\nSD,0.8,0.4,1\n",
        "design,first,second,third\nA,1.5,2.6,3.1\nB,5.2,4.4,4.9\n",
        "design,1,2,3\nA,1.5,2.6,3.1\nB,5.2,4.4,4.9\n",
        ",r1,r2,r3,Mean,SD\nA,1.5,2.6,3.1,2.4,0.8\nB,5.2,4.4,4.9,4.8,0.4\nAverage,3,3,4,3,1\n",
    ],
    ids=lambda content: str(content[:30]),
)
def test_runs_read_alike_in_every_layout(runs, content):
    assert runs(content) == AB


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("A,B\n1.5,4\n2.5,5\n3,\n", {}, {"A": [1.5, 2.5, 3], "B": [4, 5]}),
        (wide("current,alternative", "{a},{b}"), {}, {"current": A, "alternative": B}),
        (wide("X,Y", "{a},{b}"), {}, {"X": A, "Y": B}),
        (wide("Min,Max", "{a},{b}"), {}, {"Min": A, "Max": B}),
        (wide("0.5,1.0", "2{a},2{b}"), {}, {"0.5": [21.5, 22.6, 23.1], "1.0": [25.2, 24.4, 24.9]}),
        (long("design,y", "{d},{v}", {"1.1": A, "1.10": B}), {}, {"1.1": A, "1.10": B}),
        (long("rule,y", "{d},{v}", {"max": A, "mean": B}), {}, {"max": A, "mean": B}),
        ("tills,r1,r2,r3\n1,1.5,2.6,3.1\n2,5.2,4.4,4.9\n", {}, {1: A, 2: B}),
        (
            long("sim_id,tills,wait,lost", "{i},{d},{v},{i}7", {1: A, 2: B}),
            {"output": "wait"},
            {1: A, 2: B},
        ),
        (
            long("tills,rep,cost,wait", "{d},{j},{v},{v}1", {1: A, 2: B}),
            {"output": "cost"},
            {1: A, 2: B},
        ),
        (
            long("policy,tills,rep,cost", "x,{d},{j},{v}", {1: A, 2: B}),
            {},
            {("x", 1): A, ("x", 2): B},
        ),
        (
            long("d,r,metric,value", "{d},{j},wait,{v}\n{d},{j},cost,9{v}"),
            {"output": "wait", "design": "d"},
            AB,
        ),
        (long("A,1.5", "{d},{v}").split("\n", 1)[1], {"columns": ["design", "cost"]}, AB),
        ('design,cost\nA,"$1,000.50"\nA,($2.25)\n', {}, {"A": [1000.5, -2.25]}),
        ("design,time\nA,01:10:31\nA,1 days 00:00:01\n", {}, {"A": [4231, 86401]}),
        ('"design" "cost"\n"1" "A" 1.5\n"2" "A" 2.5\n"3" "A" 2\n', {}, {"A": [1.5, 2.5, 2]}),
    ],
)
def test_roles_follow_from_names_and_structure(runs, content, options, expected):
    assert runs(content, **options) == expected


NETLOGO = """"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"Shop.nlogo"
"tills"
"01/02/2026 10:00:00:000 +0000"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-8","8","-8","8"
"""
OMNET = "run,type,module,name,attrname,attrvalue,value\n" + long(
    "",
    "G-{i},runattr,,,configname,General,\nG-{i},runattr,,,repetition,{j},\n"
    "G-{i},itervar,,,tills,{d},\n"
    "G-{i},scalar,Shop.sink,wait:mean,,,{v}\n"
    "G-{i},attr,Shop.sink,wait:mean,unit,s,\n"
    "G-{i},scalar,Shop.sink,lost:count,,,{i}",
    {1: A, 2: B},
)
EXPORTS = {
    "NetLogo": (
        NETLOGO
        + long(
            '"[run number]","tills","pace","[step]","wait"',
            '"{i}","{d}","3","10{i}","{v}"',
            {1: A, 2: B},
        ),
        {},
    ),
    "NetLogo, every step": (
        NETLOGO
        + long(
            '"[run number]","tills","[step]","wait"',
            '"{i}","{d}","1","{v}"\n"{i}","{d}","0","0"',
            {1: A, 2: B},
        ),
        {"reduce": "last"},
    ),
    "JaamSim": (
        long("Scenario\tReplication\t[Queue].wait\t", "{d}\t{j}\t{v}\t", {1: A, 2: B}).replace(
            "\n2\t1", "\n1\t\t2.4\t2.03\n2\t1"
        )
        + "2\t\t4.83\t1.0\n",
        {"output": "[Queue].wait"},
    ),
    "Mesa": (
        long(
            ",RunId,iteration,Step,tills,seed,wait,AgentID,cash",
            "\n".join(
                f"{{i}},{{i}},{{j}},{s},{{d}},7{{j}},{w},{a},{a}.5"
                for s, w in ((0, 9), (1, "{v}"))
                for a in (1, 2)
            ),
            {1: A, 2: B},
        ),
        {"reduce": "last"},
    ),
    "OMNeT++ records": (OMNET, {"output": "wait:mean"}),
    "OMNeT++ for spreadsheets": (
        long(
            "run,repetition,tills,module,name,value",
            "G-{i},{j},{d},Shop,wait,{v}\nG-{i},{j},{d},Shop,lost,{i}",
            {1: A, 2: B},
        ),
        {},
    ),
}


@pytest.mark.parametrize(("content", "options"), EXPORTS.values(), ids=EXPORTS)
def test_exports_read_as_they_are_saved(runs, content, options):
    assert runs(content, **{"output": "wait"} | options) == {1: A, 2: B}


def test_steps_are_reduced_by_their_mean(runs):
    content = long("design,run,tick,queue", "{d},{j},1,{v}\n{d},{j},2,0")
    assert runs(content, reduce="mean") == {d: [v / 2 for v in values] for d, values in AB.items()}


def test_a_folder_or_a_pattern_of_files(runs, saved):
    for name, values in AB.items():
        path = saved(long("run,cost", "{j},{v}", {name: values}), f"own/{name}.csv")
        saved(long("design,run,cost", "{d},{j},{v}"), f"joint/{name}.csv")
    saved("not a table", "own/.DS_Store")
    assert runs(path.parent) == runs(path.parent / "*.csv") == AB
    assert runs(path.parents[1] / "joint", design="design") == {"A": A * 2, "B": B * 2}
    saved("run,wait\n1,2\n", "own/C.csv")
    with pytest.raises(RselError, match=r"C\.csv: has the columns"):
        runs(path.parent)


def test_the_reading_accounts_for_every_column_and_row(runs):
    runs(
        "Shop\n"
        + long("design,run,seed,model,cost,wait,note", "{d},{j},{i},m,${v},{i}.5,")
        + "B,mean,,,$4.8,,\n",
        output="cost",
    )
    assert runs.reading["summary"] == "2 designs, named by 'design'; 3 runs each of 'cost' in $."
    assert runs.reading["roles"] == {
        "design": "design",
        "run": "run number",
        "seed": "seed",
        "model": "constant",
        "cost": "output",
        "wait": "output",
        "note": "remark",
    }
    assert "row 1 (above the header); row 9 (summaries)" in runs.reading["left_out"]


POOLED = long("policy,servers,cost", "{d},1,{v}\n{d},2,1{v}")


def test_a_setting_that_the_study_leaves_out_is_pooled_in_the_open(runs):
    assert len(runs(POOLED, design="policy", output="cost")["A"]) == 6
    assert "different 'servers' are pooled" in runs.reading["notices"][0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (POOLED, "'servers' may be part of the design"),
        ("servers,wait\n1,0.1\n2,0.2\n1,0.3\n2,0.4\n", "'servers' may name the design"),
        (
            long("design,run,cost,customers", "{d},{j},${v},20{i}"),
            "several columns may be the output",
        ),
        (long("design,RunId,Step,y", "{d},{i},0,{v}\n{d},{i},1,{v}"), "are steps, not runs"),
        (long("design,Step,y", "{d},{j},{v}"), "steps of one run per design"),
        ("design,run,y\nA,1,2\nA,1,3\nA,2,4\n", "row 3: repeats run 1"),
        (long("d,rep,metric,value", "{d},{j},wait,{v}\n{d},{j},cost,9"), "names several outputs"),
        (wide("k,A,B", "{j},{a},{b}"), "'k' may number the runs"),
        ("design,queue1,queue2\nA,1,2\nB,2,3\n", "one row per design"),
        ("tills,wait,cost\n3,1.5,2.5\n5,1.1,2.7\n8,0.7,2.2\n", "'tills' may number the runs"),
        ("design,wait,cost\nA,1,2\nB,2,3\n", "one row per design"),
        (
            "A,B\n19.4,24.3\n21.7,24.9\n18.6,25.1\n19.9,24.0\n\n20.1,25.1\n0.9,1.1\n",
            "row 7: .* summaries",
        ),
        (LONG + "B,,9.9\n", "row 8: has no 'run'"),
        (long("A,1.7", "{d},{v}"), "add a header"),
        ("2.5,2.5,4.1\n2.7,2.9,4.4\n2.2,2.4,4.0\n", "add a header"),
    ],
)
def test_a_toss_up_gives_lines_that_settle_it(runs, content, message):
    with pytest.raises(TossUp, match=message) as error:
        runs(content)
    first_choice = str(error.value).split("\n  # ")[1].split("\n", 1)[1]
    assert runs(content, **yaml.safe_load(first_choice))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("design,mean,sd,n\nA,10,6.0,30\nB,12,1.1,30\n", "summaries, not runs"),
        ("tills,mean wait,std wait\n3,10,6.0\n5,12,1.1\n", "summaries, not runs"),
        ("design,cost\nA,10\nB,12\n", "one run per design"),
        (LONG.replace("4.4", "NA"), "row 6: 'NA' under 'cost'"),
        (LONG.replace("4.4", "oops"), "row 6: 'oops' under 'cost' is not a finite number"),
        (LONG.replace("4.4", ""), "row 6: the cell under 'cost' is empty"),
        (wide("run,A,B", "{j},{a},{b}").replace("4.4", "#DIV/0!"), "row 3: '#DIV/0!' under 'B'"),
        (wide("A,B", "{a},{b}").replace("4.4", "NaN"), "row 3: 'NaN' under 'B'"),
        (
            wide("A,B,C", "{a},{b},{a}").replace("4.4", "crash").replace("4.9", "crash"),
            "'crash' under 'B'",
        ),
        (wide("A,B,C", "{a},NA,{b}"), "'NA' under 'B'"),
        (LONG.replace("4.4", "€4").replace("1.5", "$1"), "in one unit"),
        (long("design,seed,cost", "{d},42,7.5"), "is the same run"),
        (NETLOGO + '"[run number]","1","2"\n"tills","1","2"\n', "no reporter's values"),
        (b"a,b\n" + b"1,2\n" * 10_000_000, "past the limit of 20,000,000 cells"),
    ],
    ids=lambda value: str(value[:30]),
)
def test_what_is_no_table_of_runs_is_refused_by_its_cause(runs, content, message):
    with pytest.raises(RselError, match=message):
        runs(content)


def test_spreadsheet_times_are_durations(runs, tmp_path):
    times = pd.to_timedelta([61, 3600], unit="s")
    pd.DataFrame({"design": "A", "time": times}).to_parquet(tmp_path / "t.parquet")
    assert runs(tmp_path / "t.parquet") == {"A": [61, 3600]}
    assert runs.reading["unit"] == "s"
