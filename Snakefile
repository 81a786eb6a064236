# rsel's workflow. docs/architecture.md explains the keys in the paths.

from rsel.jobs.layout import CACHE, MANIFEST, RESULTS, RESULT_FILES
from rsel.workflow.driver import Driver

# A workflow may include this as several modules. They share one driver, and the stages' rules.
# `study_names` is a pattern for the names of the studies that this inclusion adds.
driver, study_names = Driver.included_in(workflow, config)


wildcard_constraints:
    key="[0-9a-f]{16}",
    chunk=r"\d+-\d+",
    stage="[a-z]+",
    name=study_names,
    file=RESULT_FILES,


rule all:
    input:
        driver.targets(study_names),
    localrule: True


include: "workflow/rules/publish.smk"


if driver.inclusions == 1:

    include: "workflow/rules/truth.smk"
    include: "workflow/rules/sample.smk"
    include: "workflow/rules/simulate.smk"
    include: "workflow/rules/allocate.smk"
    include: "workflow/rules/screen.smk"
    include: "workflow/rules/finish.smk"
    include: "workflow/rules/shard.smk"
    include: "workflow/rules/aggregate.smk"
    include: "workflow/rules/report.smk"


onstart:
    driver.start()


onsuccess:
    driver.finish()


onerror:
    driver.fail()
