"""A day at a walk-in clinic, in SimPy: how many nurses and doctors?"""

import simpy

OPEN_MINUTES = 8 * 60
WAGES = {"nurses": 250, "doctors": 600}
COST_OF_A_MINUTE_WAITED = 0.5


def simulate(design, rng):
    env = simpy.Environment()
    nurses = simpy.Resource(env, design["nurses"])
    doctors = simpy.Resource(env, design["doctors"])
    waits = []

    def patient():
        waited = 0
        for staff, minutes in ((nurses, 7), (doctors, 12)):
            with staff.request() as turn:
                asked = env.now
                yield turn
                waited += env.now - asked
                yield env.timeout(rng.gamma(4, minutes / 4))
        waits.append(waited)

    def arrivals():
        while env.now < OPEN_MINUTES:
            env.process(patient())
            yield env.timeout(rng.exponential(5))

    env.process(arrivals())
    env.run()
    wages = sum(design[role] * wage for role, wage in WAGES.items())
    return {"cost": wages + COST_OF_A_MINUTE_WAITED * sum(waits), "wait": sum(waits) / len(waits)}
