"""A repair shop, in Ciw: how to share seven people between diagnosis and repair?"""

import ciw


def simulate(design, rng):
    # Ciw draws from generators of its own, so seed them from this run's.
    ciw.seed(int(rng.integers(2**31)))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(2.0), None],
        service_distributions=[ciw.dists.Exponential(1.2), ciw.dists.Exponential(0.8)],
        routing=[[0.0, 0.9], [0.1, 0.0]],
        number_of_servers=[design["diagnosers"], 7 - design["diagnosers"]],
    )
    shop = ciw.Simulation(network)
    shop.simulate_until_max_time(100)
    waits = [record.waiting_time for record in shop.get_all_records()]
    return sum(waits) / len(waits)
