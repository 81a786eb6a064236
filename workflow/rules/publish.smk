rule publish:
    """Copy tables and pages to results/<name>/. The keyed stamp keeps them from going stale."""
    input:
        session.published_from,
    output:
        RESULTS / "{name}/.stamp-{key}",
    localrule: True
    run:
        session.publish(wildcards)
