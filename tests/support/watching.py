"""Reading what a policy is shown. The engines copy a policy, so it cannot keep its own record."""

import sourcesim


def seen_by(policy, scenario, reading):
    """`reading(state)` in each period of the first replication of seed 1."""
    seen = {}

    class Watching:
        commitment = policy.commitment

        def order(self, state):
            seen[state.period] = reading(state)
            return policy.order(state)

    sourcesim.trace(scenario, Watching(), seed=1)
    return list(seen.values())
