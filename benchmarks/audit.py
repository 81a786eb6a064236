"""Put the audit's results into docs/audit.md, and fail if a proved promise is refuted."""

import sys

import audit_outputs
import pandas as pd
from measure import ROOT, publish
from scipy import stats

ASYMPTOTIC = ("kn_plus", "kn_plus_plus")
FALSE_ALARM = 0.01


def judged(*studies: str) -> pd.DataFrame:
    summaries = (ROOT / "results" / name / "summary.csv" for name in studies)
    audit = pd.concat(map(pd.read_csv, summaries), ignore_index=True)
    runs = audit["macroreplications"]
    chance = stats.binom.cdf((audit["pcs"] * runs).round(), runs, audit["promised"])
    audit["short"] = ~(chance > FALSE_ALARM / len(audit))
    audit["cell"] = [
        f"**{p:.4f}**" if short else f"{p:.4f}"
        for p, short in zip(audit["pcs"], audit["short"], strict=True)
    ]
    return audit


if __name__ == "__main__":
    audit, asked = judged("audit", "audit_defaults"), judged("audit_questions")
    cases, labels = audit["case"].unique(), audit["label"].unique()
    cells = audit.pivot(index="label", columns="case", values="cell").loc[labels, cases].fillna("")
    lines = [f"| procedure | {' | '.join(cases)} |", "|---|" + "--:|" * len(cases)]
    lines += [f"| `{label}` | {' | '.join(row)} |" for label, row in cells.iterrows()]
    publish("<!-- table -->", lines)
    lines = ["| question | `adaptive` | mean runs | `envelope` | mean runs |"]
    lines.append("|---|--:|--:|--:|--:|")
    for case, rows in asked.groupby("case", sort=False):
        own = (f"{row.cell} | {row.samples:,.0f}" for row in rows.itertuples())
        lines.append(f"| {case} | {' | '.join(own)} |")
    publish("<!-- questions -->", lines)
    lines, are_met = zip(*audit_outputs.table(), strict=True)
    publish("<!-- outputs -->", lines)
    is_refuted = (audit["short"] & ~audit["procedure"].isin(ASYMPTOTIC)).any() or asked[
        "short"
    ].any()
    sys.exit(bool(is_refuted or not all(are_met)))
