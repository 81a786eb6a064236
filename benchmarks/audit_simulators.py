"""How often the trial lets a faulty model through, and how often it stops a sound one."""

import sys
from collections import Counter

from generated_models import generated, is_promised, is_wrong, select_with
from measure import publish

MODELS, SEED = 600, 2027
MOST_LOST = 0.02

if __name__ == "__main__":
    tally: Counter[str] = Counter()
    for model in generated(MODELS, SEED):
        result = select_with(model)
        kind, promised = "faulty" if model.is_faulty else "sound", is_promised(result)
        tally.update({kind: 1, f"{kind} promised": promised})
        tally[f"{kind} wrong"] += promised and is_wrong(result)
        if promised == model.is_faulty:
            print(f"{kind}, and {'' if promised else 'not '}promised: {model}", flush=True)
    lines = ["| models | tried | promised | promised wrongly |", "|---|--:|--:|--:|"]
    for kind in ("sound", "faulty"):
        shares = (f"{tally[f'{kind} {n}'] / tally[kind]:.1%}" for n in ("promised", "wrong"))
        lines.append(f"| {kind} | {tally[kind]} | {' | '.join(shares)} |")
    publish("<!-- simulators -->", lines)
    sys.exit(
        bool(tally["faulty wrong"] or tally["sound promised"] < (1 - MOST_LOST) * tally["sound"])
    )
