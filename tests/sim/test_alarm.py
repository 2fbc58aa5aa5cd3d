"""`Alarm` sets two private attributes of SimPy's events, so these tests pin what it relies on."""

import simpy

from sourcesim.sim.alarm import Alarm


def test_alarms_ring_by_time_then_phase_and_can_be_reused():
    env = simpy.Environment()
    rung = []

    def sleeper(phase):
        alarm = Alarm(env, phase)
        for _ in range(2):
            value = yield alarm.after(1.5)
            rung.append((env.now, phase, value))

    for phase in (2, 0, 1):
        env.process(sleeper(phase))
    env.run()
    assert rung == [(time, phase, None) for time in (1.5, 3) for phase in (0, 1, 2)]
