"""Put the audit's results into docs/audit.md, and fail if a proved promise is refuted."""

import sys

import pandas as pd
from measure import ROOT
from scipy import stats

ASYMPTOTIC = ("kn_plus", "kn_plus_plus")
FALSE_ALARM = 0.01

if __name__ == "__main__":
    audit = pd.read_csv(ROOT / "results" / "audit" / "summary.csv")
    runs = audit["macroreplications"]
    chance = stats.binom.cdf((audit["pcs"] * runs).round(), runs, audit["promised"])
    audit["short"] = ~(chance > FALSE_ALARM / len(audit))
    audit["cell"] = [
        f"**{p:.4f}**" if short else f"{p:.4f}"
        for p, short in zip(audit["pcs"], audit["short"], strict=True)
    ]
    cases, labels = audit["case"].unique(), audit["label"].unique()
    cells = audit.pivot(index="label", columns="case", values="cell").loc[labels, cases].fillna("")
    lines = [f"| procedure | {' | '.join(cases)} |", "|---|" + "--:|" * len(cases)]
    lines += [f"| `{label}` | {' | '.join(row)} |" for label, row in cells.iterrows()]
    page = ROOT / "docs" / "audit.md"
    before, _, after = page.read_text().split("<!-- table -->")
    page.write_text("\n".join([f"{before}<!-- table -->", *lines, f"<!-- table -->{after}"]))
    print("\n".join(lines))
    sys.exit(bool((audit["short"] & ~audit["procedure"].isin(ASYMPTOTIC)).any()))
