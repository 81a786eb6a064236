"""A bakery's day: what its deliveries cost, and what its bread earns."""


def deliveries(seats, load, rent, rng):
    trips = -(-rng.poisson(180) // load)
    return rent + 9 * trips / seats


def profit(loaves, rng):
    return 3 * min(loaves, rng.poisson(100)) - loaves
