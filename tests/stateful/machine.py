"""The machine that has every action: each module in actions/ brings its class `Actions`."""

import importlib
import pkgutil
from unittest import mock

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.internal.conjecture.engine import ConjectureRunner
from hypothesis.stateful import run_state_machine_as_test

from tests.stateful import actions


def run(*, seeded, days, steps, shrink=False):
    """Work so many new stations, each for up to `steps` actions. Raises at the first thing that is untrue."""
    names = sorted(each.name for each in pkgutil.iter_modules(actions.__path__))
    parts = tuple(importlib.import_module(f"{actions.__name__}.{name}").Actions for name in names)
    how = settings(
        max_examples=days,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        derandomize=False,
        report_multiple_bugs=False,
        phases=[Phase.generate, *([Phase.shrink] if shrink else [])],
        suppress_health_check=list(HealthCheck),
    )
    # Hypothesis would spend three days in four on near copies of the day before, and has no setting for it.
    with mock.patch.object(ConjectureRunner, "generate_mutations_from", lambda *_: None):
        run_state_machine_as_test(seed(seeded)(type("WorkingLab", parts, {})), settings=how)
