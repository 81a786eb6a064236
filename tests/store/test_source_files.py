"""A study's simulator is known by its files."""

import pytest

from rsel.study.problem_reader import ProblemReader

MODEL = {"m.py": "import pkg\ndef f(d, r): return 1\n", "pkg/a.py": "x = 1"}
PYTHON = {"python": "m.py:f"}
DATA = PYTHON | {"depends_on": ["data"]}


def fingerprints(folder, problem, before, after):
    found = []
    for files in (before, after):
        for name, text in files.items():
            folder.write(name, text)
        given = problem | {"goal": "min", "designs": {"x": [1, 2]}}
        found.append(ProblemReader(folder.path / "study.yaml").read(given).simulator["fingerprint"])
    return found


def script(name, *command):
    return {"command": list(command)}, {name: "print(1)"}, {name: "print(2)"}


@pytest.mark.parametrize(
    ("problem", "before", "after"),
    [
        script("sim.py", "python3", "sim.py"),
        script("sim.py", "python3", "-u", "-m", "sim"),
        script("sim/core.py", "python3", "-m", "sim.core"),
        script("sim", "bash", "sim"),
        script("sim.mjs", "env", "A=1", "node", "sim.mjs"),
        script("model1.py", "python3", "model{x}.py"),
        (
            {"command": ["./sim"]},
            {"sim": "#!/bin/python\nimport h", "h.py": "a=1"},
            {"h.py": "a=2"},
        ),
        ({"command": ["sh", "s.sh"]}, {"s.sh": "echo a -b"}, {"s.sh": "echo a-b"}),
        ({"command": ["sh", "s.sh"]}, {"s.sh": "echo '# 1'"}, {"s.sh": "echo '# 2'"}),
        (PYTHON, MODEL, {"pkg/a.py": "x = 2"}),
        (DATA, MODEL | {"data/a/n": "1", "data/b/n": "2"}, {"data/a/n": "2", "data/b/n": "1"}),
        (DATA, MODEL | {"data/a/n": "1", "data/b/n": "1", "data/c/n": "2"}, {"data/b/n": "2"}),
    ],
)
def test_an_edit_gives_a_new_fingerprint(folder, problem, before, after):
    assert len(set(fingerprints(folder, problem, before, after))) == 2


def test_linked_folders_are_followed_but_not_in_circles(folder):
    folder.write("data/k", "")
    (folder.path / "data" / "big").symlink_to("../big")
    (folder.path / "data" / "loop").symlink_to(".")
    assert len(set(fingerprints(folder, DATA, MODEL | {"big/n": "1"}, {"big/n": "2"}))) == 2


@pytest.mark.parametrize(
    ("problem", "before", "after"),
    [
        (DATA, MODEL | {"data/n": "1"}, {"data/.DS_Store": "x", "data/~$book.xlsx": "x"}),
        (PYTHON, MODEL, {"pkg/.ipynb_checkpoints/a-checkpoint.py": "1"}),
        (
            PYTHON,
            MODEL,
            {"m.py": "'Doc.'\nimport pkg\n\ndef f(d,r):\n\t'Doc.'\n\treturn (1) # Why"},
        ),
        ({"command": ["sh", "s.sh"]}, {"s.sh": "echo 1"}, {"s.sh": "# Why\n\necho   1 # so\n"}),
        ({"command": ["env", "s.R"]}, {"s.R": "x<-1\ncat(x)"}, {"s.R": "x <- 1 # Why\n\ncat( x )"}),
        ({"command": ["sh", "s.sh", "out.txt"]}, {"s.sh": "echo 1"}, {"out.txt": "its own log"}),
    ],
)
def test_clutter_comments_and_formatting_do_not(folder, problem, before, after):
    assert len(set(fingerprints(folder, problem, before, after))) == 1
