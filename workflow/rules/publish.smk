rule publish:
    """Copy tables and pages to results/<name>/. The keyed stamp keeps them from going stale."""
    input:
        driver.published_from,
    output:
        RESULTS / "{name}/.stamp-{key}",
    localrule: True
    run:
        driver.publish(wildcards)
