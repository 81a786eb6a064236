"""Names as people type them."""

import re


def plain_key(key: object) -> str:
    """`key` without the letter case and spacing that do not change its meaning."""
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())
