# rsel's workflow. docs/architecture.md explains the keys in the paths.

from rsel.jobs.layout import CACHE, MANIFEST, RESULTS
from rsel.workflow.driver import Driver

driver = Driver(workflow)


wildcard_constraints:
    key="[0-9a-f]{16}",
    chunk=r"\d+-\d+",
    stage="[a-z]+",
    name="[^/]+",


rule all:
    input:
        driver.targets,
    localrule: True


include: "workflow/rules/truth.smk"
include: "workflow/rules/sample.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/allocate.smk"
include: "workflow/rules/screen.smk"
include: "workflow/rules/finish.smk"
include: "workflow/rules/shard.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/publish.smk"


onstart:
    driver.start()


onsuccess:
    driver.finish()


onerror:
    driver.fail()
