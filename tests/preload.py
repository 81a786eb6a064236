"""The slow imports, done once for all the commands that the tests fork."""

import gc

gc.disable()

import matplotlib.backends.backend_agg  # noqa: E402
import matplotlib.backends.backend_svg  # noqa: E402, F401
import scipy.optimize  # noqa: E402, F401
import snakemake.cli  # noqa: E402, F401
from numba.core.registry import cpu_target  # noqa: E402

import rsel.cli  # noqa: E402
import rsel.report.verdicts  # noqa: E402
import rsel.study.aggregate  # noqa: E402
import rsel.workflow.session  # noqa: E402, F401
import tests.support  # noqa: E402, F401

cpu_target.target_context.refresh()
gc.freeze()
gc.enable()
