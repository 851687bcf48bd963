"""A run in this process: a driver and the engine, joined by direct calls."""

import time
from collections.abc import Callable, Iterable
from typing import Protocol

from mbs_gateway.engine import Engine
from mbs_gateway.radio.own_decoder import make_decoder
from mbs_gateway.results.stored import Event, Traffic
from mbs_gateway.results.summary import Summary
from mbs_gateway.results.timeline import Window
from mbs_gateway.run import TICK_S, Observer, Run
from mbs_gateway.scenario.model import Scenario
from noma_common.builtin import CENTRAL
from noma_common.errors import InputError, RunError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Feedback, Resume
from noma_testbed.drivers.agents import AgentsDriver
from noma_testbed.drivers.capacity import check_memory
from noma_testbed.drivers.central.driver import CentralDriver


class Driver(Protocol):
    """Chooses what every AP sends. From its creation on, it owes the engine no plan."""

    def __init__(self, engine: Engine, max_plan: int) -> None: ...

    @staticmethod
    def parameters(policy: str) -> tuple[str, ...]:
        """The keys of `[policy]` that belong to `policy`."""

    @staticmethod
    def check(scenario: Scenario) -> None:
        """Raise `InputError` for a mistake, and `InfeasibleError` for a network it cannot play."""

    def respond(self, answers: Iterable[tuple[int, Feedback | Resume]]) -> None:
        """Take what `Engine.advance` returned, and submit every plan that is owed."""

    def traffic(self) -> list[Traffic] | None:
        """The messages that each AP would exchange to be coordinated, if any."""


# One for each name in `noma_common.builtin.CONTROLLERS`.
_CONTROLLERS: dict[str, type[Driver]] = {CENTRAL: CentralDriver}


def driver_of(*policies: str) -> type[Driver]:
    """The driver of a run in which the APs have these policies."""
    return next((_CONTROLLERS[name] for name in policies if name in _CONTROLLERS), AgentsDriver)


def check_driver(scenario: Scenario) -> None:
    """`Driver.check`, by the scenario's driver. Its decoder must be usable too."""
    make_decoder(scenario)
    driver_of(*(ap.policy for ap in scenario.aps)).check(scenario)


def check_runnable(scenario: Scenario) -> None:
    """Raise `InputError` unless this very process can run the scenario."""
    check_driver(scenario)
    check_memory(scenario, in_process=True)


def drive(
    run: Run, *, max_plan: int = MAX_PLAN_SLOTS, should_stop: Callable[[], bool] = lambda: False
) -> Summary:
    """Drive `run` to its end, whichever that is, and sum it up."""
    engine = run.engine
    try:
        driver = driver_of(run.scenario.aps[0].policy)(engine, max_plan)
        run.start()
        tick_at = time.monotonic() + TICK_S
        while not engine.finished:
            driver.respond(engine.advance())
            if time.monotonic() >= tick_at:
                if should_stop():
                    break
                run.tick()
                tick_at = time.monotonic() + TICK_S
    except (RunError, InputError) as error:
        return run.finish("failed", str(error))
    except KeyboardInterrupt:
        run.finish("interrupted")
        raise
    return run.finish("finished" if engine.finished else "interrupted", traffic=driver.traffic())


def simulate_observed(scenario: Scenario, observer: Observer) -> Summary:
    """Check and run a scenario, with no folder. Raises `RunError` if the run fails."""
    check_runnable(scenario)
    summary = drive(Run(scenario, None, observer))
    if summary.status == "failed":
        raise RunError(summary.reason)
    return summary


class Collector(Observer):
    """Keeps a run's windows and events."""

    def __init__(self) -> None:
        self.windows: list[Window] = []
        self.events: list[Event] = []

    def on_window(self, window: Window) -> None:
        self.windows.append(window)

    def on_event(self, event: Event) -> None:
        self.events.append(event)
