"""The whole workflow: its overhead, and its memory."""

from collections.abc import Iterator

import yaml
from measure import (
    ROOT,
    Figure,
    fresh_run,
    kernel_seconds,
    run_workflow,
    scratch_study,
    snakemake_start_up,
)

SLIPPAGE = {"model": "normal", "means": "slippage", "gap": 10**-0.5}


def figures() -> Iterator[Figure]:
    main = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    fresh_run(main | {"macroreplications": 2})  # Compiles.
    with scratch_study(main) as folder:
        whole, _ = run_workflow(folder, "--cores", "2", watch_every=60)  # Watching costs time.
        kernels, start_up = kernel_seconds(folder, cores=2), snakemake_start_up()
    detail = f"{whole:.1f} s; kernels {kernels:.1f} s, Snakemake's start {start_up:.1f} s"
    yield Figure("main job, less start-up, over its kernels", (whole - start_up) / kernels, detail)

    study = {"problem": SLIPPAGE | {"designs": 100}, "procedures": {"nsgs": {"delta": 0.3}}}
    (_, few), (_, many) = (
        fresh_run(study | {"macroreplications": m}, "-c1") for m in (2000, 20_000)
    )
    detail = f"{few:.0f} and {many:.0f} MB"
    yield Figure("memory, 20,000 over 2,000 macroreplications", many / few, detail, at_most=1.2)

    for label, k in (("kn", 10_000), ("subset", 100_000)):
        procedures = {label: {"delta": 10**-0.5, "n0": 10}}
        spent, peak = fresh_run({"problem": SLIPPAGE | {"designs": k}, "procedures": procedures})
        yield Figure(f"MB for `{label}` at k = {k:,}", peak, f"{spent:.0f} s", at_most=2048)
