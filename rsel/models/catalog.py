"""The built-in models, by their names in a study file."""

MODELS = {
    "mm1": "rsel.models.mm1:MM1",
    "normal": "rsel.models.normal:Normal",
    "lognormal": "rsel.models.normal:Lognormal",
    "inventory": "rsel.models.inventory:Inventory",
    "buffer_allocation": "rsel.models.lines:BufferAllocation",
    "flow_line": "rsel.models.lines:FlowLine",
}
