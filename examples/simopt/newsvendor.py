"""SimOpt's newsvendor. Any of its models is called in this way."""

from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.models.cntnv import CntNV


def simulate(seed, **factors):
    model = CntNV(factors)
    streams = [MRG32k3a(s_ss_sss_index=[i, 0, seed]) for i in range(model.n_rngs)]
    model.before_replicate(streams)
    responses, _ = model.replicate()
    return responses
