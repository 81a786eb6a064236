"""A simulator in memory is known by its content."""

import numpy as np
import pytest

from rsel.store.identity import released
from rsel.store.identity.code import script_digest
from rsel.store.identity.design_keys import Unidentified, identified, identity
from rsel.store.identity.object_graph import ObjectGraph

# In each, @ is a value that the simulator's outputs depend on.
SETTINGS = {
    "a global": "R = @\ndef sim(d, rng): return R",
    "a global copied to an attribute": "rate = @\nclass M:\n"
    "    def __init__(self): self.rate = rate\ndef sim(d, rng): return M().rate",
    "a field passed on": "import types\nclass S:\n    def __init__(self, r): self.r = r\n"
    "    def __call__(self, d, rng):\n        q = types.SimpleNamespace(); q.r = self.r\n"
    "sim = S(@)",
    "a mapping that runs write to": "C = {'r': @, 'n': 0}\ndef sim(d, rng): C['n'] = d",
    "a class attribute": "class g:\n    r = @\ndef sim(d, rng): return g.r",
    "a class body": "R = @\ndef sim(d, rng):\n    class G:\n        r = R",
    "a default": "def sim(d, rng, r=@): return r",
    "a function's attribute": "def sim(d, rng): return sim.r\nsim.r = @",
    "a huge int in a list": "R = [@ * 10**5000]\ndef sim(d, rng): return R",
    "a closure": "def make(r): return lambda d, rng: r\nsim = make(@)",
    "a partial": "import functools\nsim = functools.partial(max, @)",
    "an enum": "import enum\nclass K(enum.Enum):\n    A = @\ndef sim(d, rng): return K.A.value",
    "a cached property": "import functools\nclass M:\n    def r(self): return @\n"
    "    r = functools.cached_property(r)\ndef sim(d, rng): return M().r",
    "a named tuple's method": "import typing\nclass P(typing.NamedTuple):\n    a: int\n"
    "    def cost(self): return @\np = P(1)\ndef sim(d, rng): return p.cost()",
    "slots": "class P:\n    __slots__ = ('a',)\np = P(); p.a = @\ndef sim(d, rng): return p.a",
    "a helper's setting": "import helper\ndef sim(d, rng): return helper.update(d)",
    "a helper imported late": "def sim(d, rng):\n    import helper\n    return helper.R",
    "a dispatch": "import functools\nk = functools.singledispatch(lambda x: 1)\n"
    "k.register(int, lambda x: @)\ndef sim(d, rng): return k(d)",
    "a memoised function": "import functools\nsim = functools.cache(lambda d, rng: @)",
    "the order of keys": "P = dict.fromkeys([@, 5 - @])\ndef sim(d, rng): return list(P)[0]",
}
OBJECTS = [
    "np.full(1000, @)",
    "np.ma.array([1, 2, 3], mask=[0, 0, @ - 2])",
    "np.vectorize(lambda x: x * @)",
    "numba.njit(lambda x: x * @)",
    "pd.DataFrame({'a': [1] * 99 + [@], 'b': 'text'})",
    "pd.Series([1, 2], index=pd.to_datetime(['2026-01-01', '2026-01-0@']))",
    "interpolate.CubicSpline([0, 1, 2], [0, @, 0])",
    "interpolate.interp1d([0, 1], [0, @])",
    "sparse.csr_array([[0, @]])",
    "stats.gaussian_kde([0, 1, @, 7])",
    "stats.multivariate_normal([0, @])",
    "stats.norm(@)",
    "stats.rv_discrete(values=([0, @], [0.5, 0.5]))",
    "ciw.dists.Exponential(@)",
    "collections.deque([@])",
    "pydantic.create_model('C', r=(float, 1))(r=@)",
]
IMPORTS = (
    "import collections, ciw, numba, pydantic, numpy as np, pandas as pd\n"
    "from scipy import interpolate, sparse, stats\n"
)


def digest_with(here, source, value):
    here.module("helper", f"R = {value}\ndef update(d): return d * R")
    return identified(here.module("model", source.replace("@", str(value))).sim, "sim").digest


@pytest.mark.parametrize(
    "source",
    [*SETTINGS.values(), *(f"{IMPORTS}f = {made}\ndef sim(d, rng): return f" for made in OBJECTS)],
    ids=[*SETTINGS, *OBJECTS],
)
def test_the_digest_follows_each_value_and_nothing_else(here, source):
    first, other, again = (digest_with(here, source, value) for value in (2, 3, 2))
    assert first == again != other


def test_comments_docstrings_and_formatting_do_not_count(here):
    plain = (
        "class M:\n    def f(self, a): return a and [1,2] or 'x'\n"
        "k = lambda x: x + 1\ndef sim(d, rng): return M().f(k(d))"
    )
    edited = (
        '"""A model."""\nclass M:\n    "Its class."\n    def f(self, a):\n        """Why."""\n'
        '        return (\n a\n and [1, 2,]  # Note.\n or "x"\n)\n\n'
        "k = lambda x: (\nx\n+ 1)\ndef sim(d, rng):\n    'Runs.'\n    return M().f(k(d))"
    )
    assert digest_with(here, plain, 1) == digest_with(here, edited, 1)


def test_a_functions_counter_and_unread_attributes_do_not_count(here):
    source = "def sim(d, rng): sim.calls = sim.calls + 1\nsim.calls = @\nsim.author = @"
    assert digest_with(here, source, 1) == digest_with(here, source, 2)


def test_a_function_is_known_as_it_was_loaded_and_not_by_its_edited_file(here):
    loaded = here.module("model", "def sim(d, rng): return 41.5").sim
    edited = here.module("model", "def sim(d, rng): return -41.5").sim
    assert ObjectGraph(loaded, "sim").digest != ObjectGraph(edited, "sim").digest


def test_tools_and_the_state_of_generators_are_no_content(here):
    source = (
        "import logging, random, sys, threading\nown = random.Random(@)\nlock = threading.Lock()\n"
        "log = logging.getLogger('m@')\ndef sim(d, rng): return own, lock, log, sys.stderr"
    )
    assert digest_with(here, source, 1) == digest_with(here, source, 2)


def test_the_three_identities_give_the_digests_that_stores_are_named_after():
    design = {
        "rates": [1, 2.5, None],
        "rule": {"name": "fifo", "tags": {"b", "a"}},
        "table": np.arange(200.0),
    }
    assert ObjectGraph(design, "design").digest == "c55b1a3fdc3572c9"
    assert identity(released.as_data(design)) == "94309e9cf8487eed"
    assert script_digest("m.py", b"def f(x):\n    return x + 1\n") == "fe9e12461600ad78"


def test_what_cannot_be_read_is_named(here):
    source = "import sqlite3\ndb = sqlite3.connect(':memory:')\ndef sim(d, rng): return db"
    with pytest.raises(Unidentified, match=r"`db` holds \(a sqlite3.Connection\)"):
        digest_with(here, source, 1)
