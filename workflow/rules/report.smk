rule report:
    """Draw a study's figures and write its page."""
    input:
        driver.report_inputs,
    output:
        CACHE / "report/{key}" / MANIFEST,
        report(str(CACHE / "report/{key}/report.html"), category="Report", labels={"key": "{key}"}),
    log:
        CACHE / "report/{key}/job.log",
    localrule: True
    run:
        driver.report(wildcards, log)


rule verdicts:
    """Write a collection's joint table of published beside reproduced figures."""
    input:
        driver.verdicts_inputs,
    output:
        CACHE / "verdicts/{key}" / MANIFEST,
    log:
        CACHE / "verdicts/{key}/job.log",
    localrule: True
    run:
        driver.verdicts(wildcards, log)
