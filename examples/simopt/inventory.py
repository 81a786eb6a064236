"""SimOpt's (s, S) inventory model, with its three costs added up."""

from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.models.sscont import SSCont


def simulate(seed, **factors):
    model = SSCont(factors)
    model.before_replicate([MRG32k3a(s_ss_sss_index=[i, 0, seed]) for i in range(model.n_rngs)])
    responses, _ = model.replicate()
    return sum(responses[f"avg_{kind}_costs"] for kind in ("order", "holding", "backorder"))
