"""Random streams and variates, and each built-in model against its exact means."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rsel.models import variates
from rsel.models.inventory import Inventory
from rsel.models.line_chain import steady_throughput
from rsel.models.lines import BufferAllocation, FlowLine
from rsel.models.mm1 import MM1
from rsel.models.normal import Lognormal, Normal
from rsel.models.streams import Stream, choose, philox
from rsel.sampling.source import ModelSource, RunRequest
from tests.support import observe

MODELS = {
    "mm1": MM1(designs=3, service_rate=(3, 6), customers=4001),
    "long run": MM1(designs=3, service_rate=(3, 6), customers=500, mode="long_run"),
    "normal": Normal(means=[0, -5, 1e9], sd=[1, 2, 3]),
    "lognormal": Lognormal(means="monotone", designs=3, gap=1, skewness=4),
    "inventory": Inventory(),
    "buffers": BufferAllocation(buffers=3, places=4, rates=[1, 2, 1, 1.5], warmup=300, jobs=3000),
    "flow line": FlowLine(total_rate=12, total_buffer=9, warmup=300, jobs=3000),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # The known answers of Random123 (Salmon et al. 2011).
        ((0, 0, 0, 0), 0, (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((0xFFFFFFFF,) * 4, 2**64 - 1, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            0x299F31D0_A4093822,
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_philox_gives_its_known_answers(counter, key, expected):
    assert philox(*counter, np.uint64(key)) == expected


@given(st.integers(2**8, 2**32 - 1), st.floats(1e-300, 1e300), st.floats(-600, 600))
def test_the_polynomials_are_accurate(word, x, power):
    uniform = (word >> 1 | 1) / 2**31
    assert variates.exponential(np.uint32(word)) == pytest.approx(
        -np.log(uniform), rel=1e-6, abs=2e-7
    )
    assert variates.log(x) == pytest.approx(np.log(x), rel=1e-14, abs=1e-15)
    assert variates.exp(power) == pytest.approx(np.exp(power), rel=1e-12)


def test_variates_follow_their_laws():
    assert stats.kstest(observe(Normal(means=[0]), 0, 200_000), "norm").pvalue > 0.001
    for shape in (1, 7, 10_000):
        draws = [variates.gamma(shape, 0, j, 0, 0, 1) for j in range(20_000)]
        assert stats.kstest(draws, stats.gamma(shape).cdf).pvalue > 0.001


@pytest.mark.parametrize("skewness", [-1.8, 1.8])
def test_lognormals_have_the_stated_moments(skewness):
    values = observe(Lognormal(means=[3], sd=2, skewness=skewness), 0, 10**6)
    assert [values.mean(), values.std(), stats.skew(values)] == pytest.approx(
        [3, 2, skewness], rel=0.03
    )


@pytest.mark.parametrize("customers", [1, 5, 70])
def test_the_queue_kernel_has_the_law_of_the_plain_recursion(customers):
    rng = np.random.default_rng(1)
    sojourn = 0
    total = 0
    for _ in range(customers):
        wait = np.maximum(sojourn - rng.exponential(1, 50_000), 0)
        sojourn = wait + rng.exponential(1 / 1.5, 50_000)
        total += sojourn
    ours = observe(MM1(designs=1, service_rate=(1, 1.5), customers=customers), 0, 50_000)
    assert stats.ks_2samp(ours, total / customers).pvalue > 0.001


@each_model
def test_simulators_match_their_exact_means(model):
    for design in (0, model.size // 2, model.size - 1):
        values = observe(model, design, 1500)
        (exact,) = model.means(np.array([design]))
        finite_run = 0 if isinstance(model, Normal | Inventory) else 5e-4 * exact
        assert abs(values.mean() - exact) < 4 * stats.sem(values) + finite_run


@each_model
@given(data=st.data())
def test_an_observation_depends_on_its_address_alone(model, data):
    entries = st.tuples(st.integers(0, model.size - 1), st.integers(0, 30), st.integers(1, 20))
    entries = data.draw(st.lists(entries, min_size=1, max_size=6))
    request = RunRequest(*np.ascontiguousarray(np.array(entries).T))
    apart = np.concatenate([observe(model, d, first + n)[first:] for d, first, n in entries])
    size = data.draw(st.integers(1, 70))
    in_pieces = [model.simulate(Stream(1, 0), *piece) for _, piece in request.pieces(size)]
    assert (np.concatenate(in_pieces) == apart).all()


def test_threads_change_no_bit():
    request = RunRequest(np.arange(3), np.zeros(3, int), np.array([7000, 1, 9000]))
    source = ModelSource(MODELS["mm1"], threads=3)
    source.piece = 1000  # More pieces than the threads work ahead.
    pieces = [values for *_, values in source.deliver(Stream(1, 0), request)]
    assert len(pieces) == 17
    assert (np.concatenate(pieces) == source.observe(Stream(1, 0), request)).all()


@pytest.mark.parametrize("name", ["mm1", "inventory", "flow line"])
def test_only_common_random_numbers_tie_designs_together(name):
    def correlation(one, other):
        pair = [
            observe(MODELS[name], d, 600, stream=s) for d, s in enumerate((one, other), start=1)
        ]
        return np.corrcoef(pair)[0, 1]

    assert correlation(Stream(1, 0, True), Stream(1, 0, True)) > 0.15
    for one, other in (
        (Stream(1, 0),) * 2,
        (Stream(1, 0, True), Stream(1, 1, True)),
        (Stream(1, 0, True), Stream(2, 0, True)),
    ):
        assert abs(correlation(one, other)) < 0.15


def test_the_ordinal_sample_is_uniform_outside_the_excluded():
    samples = np.array([choose(12, 4, np.array([3, 7]), 0, run, 1) for run in range(5000)])
    counts = np.bincount(samples.ravel())
    assert (np.diff(samples) > 0).all()
    assert counts[3] == counts[7] == 0
    assert stats.chisquare(counts[counts > 0]).pvalue > 0.001


def test_inventory_gives_the_costs_of_hong_and_nelson():
    expected = [114.176, 112.742, 130.550, 130.699, 147.382]
    assert Inventory().means(np.arange(5)) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("buffers", "expected"),
    [
        ((3,) * 5, 0.7179083),
        ((4,) * 5, 0.7551530),
        ((2, 4, 3, 4, 2), 0.7163506),
        ((15, 0, 0, 0, 0), 0.4857981),
        ((0, 0), 22 / 39),
    ],
)
def test_the_chain_matches_a_separate_solver(buffers, expected):
    found = steady_throughput(np.ones(len(buffers) + 1), np.array(buffers) + 1)
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("total", "size", "best", "throughput"),
    [(20, 3249, [6, 7, 7, 12, 8], 5.7761218), (50, 57_624, [16, 17, 17, 29, 21], 15.6975848)],
)
def test_the_best_flow_lines_are_the_known_ones(total, size, best, throughput):
    model = FlowLine(total_rate=total, total_buffer=total)
    design = model.first_equivalents(np.array([model.best_known()]))
    assert model.size == size
    assert [column[0] for column in model.describe(design).values()] == best
    assert model.means(design) == pytest.approx(throughput, abs=1e-7)


@pytest.mark.parametrize("model", [BufferAllocation(buffers=3, places=4), MODELS["flow line"]])
def test_mirrored_lines_have_the_same_mean(model):
    designs = np.arange(model.size)
    assert (model.first_equivalents(designs) < designs).any()
    assert model.means(model.first_equivalents(designs)) == pytest.approx(
        model.means(designs), rel=1e-10
    )


def test_the_thesis_has_these_numbers_of_allocations():
    assert [BufferAllocation(places=places).size for places in (15, 20)] == [3876, 10_626]


@pytest.mark.parametrize(
    ("kind", "given", "outputs"),
    [
        (MM1, {"designs": 2, "service_rate": (2, 4), "customers": 5000}, ["wait"]),
        (Inventory, {}, ["backlog", "stock", "orders"]),
        (Normal, {"means": [0, 1], "outputs": {"b": {"means": [5, 9], "sd": 3}}}, ["b"]),
    ],
)
def test_further_outputs_have_their_exact_means(kind, given, outputs):
    for output in outputs:
        model = kind(**given, output=output)
        values = observe(model, 0, 2000)
        error = values.std() / np.sqrt(len(values))
        assert abs(values.mean() - model.means(np.arange(1))[0]) < 4 * error
        assert abs(values.mean() - kind(**given).means(np.arange(1))[0]) > 20 * error
