rule publish:
    """Copy tables and pages to results/<name>/. The keyed stamp keeps them from going stale."""
    input:
        driver.publish_inputs,
    output:
        RESULTS / "{name}/.stamp-{key}",
    log:
        CACHE / "publish/{key}/{name}.log",
    localrule: True
    run:
        driver.publish(wildcards, log)


rule result:
    """One of those files, as a target or for another rule to read."""
    input:
        driver.result_inputs,
    output:
        RESULTS / "{name}/{file}",
    log:
        CACHE / "publish/{name}/{file}.log",
    localrule: True
    run:
        driver.result(wildcards, log)
