"""Mesa's own model of segregation: how many agents are content after five steps?"""

from mesa.examples.basic.schelling.model import Schelling


def simulate(density, homophily, seed=None):
    model = Schelling(width=10, height=10, density=density, homophily=homophily, seed=seed)
    for _ in range(5):
        model.step()
    return model.datacollector.get_model_vars_dataframe().tail(1)
