"""What all actions share, and the three things that must hold after each."""

import contextlib
from collections import Counter

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant

from spectrod.commands.jobs import JobChange, set_job
from spectrod.commands.lots import show_lot
from spectrod.commands.measuring import Measure, measure
from spectrod.errors import NotFound, Refused
from spectrod.journal.selection import Selection
from tests.stateful.lab import Lab, reading
from tests.stateful.model import INSTRUMENTS, Model, same

# Few of each, so that actions meet.
LOTS = ("L-7", "l-7", "L-8")
lots = st.sampled_from(LOTS)
standards = st.sampled_from(["grey", "dark", "Grey", "DARK"])
instruments = st.sampled_from(INSTRUMENTS)
# In L*: within every limit, within the wider ones, and beyond all.
offs = st.sampled_from([0.1, 1.3, -0.2, -5])
modes = st.sampled_from(["SCI", "SCI", "SCI", "SCE"])
# What is measured straight after an action. By chance alone, the right sequel would come too seldom.
sequels = st.sampled_from([[0.1], [1.3], [0.1, -5], []])
picks = st.integers(0, 5)


class Untrue(AssertionError):
    """The station disagrees with the model."""


def require(condition, otherwise):
    if not condition:
        raise Untrue(otherwise)


def pick(items, number):
    """Choose among the newest."""
    return items[-1 - number % len(items)]


class Base(RuleBasedStateMachine):
    """An action does one thing to `self.lab`, waits until that is done, and tells `self.model` the truth."""

    def __init__(self):
        super().__init__()
        self.model = Model()
        self.lab = Lab(self.model)

    @initialize(average=st.integers(1, 3))
    def open_the_lab(self, average):
        self.lab.start()
        self.model.jobs["button"].average = average
        for name, job in self.model.jobs.items():
            self.lab.ask(set_job, name, JobChange(**vars(job)))

    def teardown(self):
        self.lab.close()

    def measure_at_bench(self, off, mode="SCI", *, refused=False):
        record = "refusal" if refused else "result"
        specimen = self.model.offer(self.lab.new_name(), "bench", off, usable=mode == "SCI", record=record)
        self.lab.bench.next.append(reading(specimen.lightness, mode))
        with contextlib.suppress(Refused):  # Whether it should have been is for the invariants to say.
            self.lab.ask(measure, "bench", Measure(sample=specimen.name))
        self.lab.bench.next.clear()

    def measure_next(self, sequel):
        for off in sequel:
            self.check()
            self.measure_at_bench(off)

    def check(self):
        self.a_lot_passes_only_if_all_offered_to_it_was_good()
        self.every_specimen_is_on_record_once()
        self.an_alarm_is_open_whenever_it_should_be()

    def restart_station(self):
        self.lab.stop()
        self.model.end_average("refusal")
        self.lab.start()

    def samples(self):
        return list(self.lab.station.journal.results(Selection(kind="sample")))

    def result_of(self, specimen):
        """Results stand in the journal in the order in which an instrument's specimens were offered."""
        alike = [each for each in self.model.having("result") if each.name == specimen.name]
        place = next(index for index, each in enumerate(alike) if each is specimen)
        return [each for each in self.samples() if each["sample"] == specimen.name][place]

    @invariant()
    def a_lot_passes_only_if_all_offered_to_it_was_good(self):
        for lot in LOTS:
            try:
                verdict = self.lab.ask(show_lot, lot)["verdict"]
            except NotFound:
                verdict = None
            if verdict == "pass":
                require(same(lot) not in self.model.restored_lots, f"lot {lot} passes after a restore")
                require(not self.model.against(lot), f"lot {lot} passes despite {self.model.against(lot)}")
                require(not self.model.lacks(lot), f"lot {lot} passes without {self.model.lacks(lot)}")
            else:
                require(not self.model.must_pass(lot), f"lot {lot} is {verdict}, though all is well")

    @invariant()
    def every_specimen_is_on_record_once(self):
        found = Counter((each["sample"], same(each["lot"]), each["passed"]) for each in self.samples())
        for event in self.lab.station.journal.events(type="unusable", limit=10_000):
            found[event.get("sample") or event["file"], same(event["lot"]), "refused"] += 1
        true = Counter(
            (each.name, each.lot, each.good if each.record == "result" else "refused")
            for each in self.model.having("result", "refusal")
        )
        require(found == true, f"the journal lacks {[*(true - found)]}, and wrongly has {[*(found - true)]}")

    @invariant()
    def an_alarm_is_open_whenever_it_should_be(self):
        for name, shown in self.lab.station.live.instruments.items():
            if due := self.model.alarms(name):
                require(shown["alarm"]["quality"], f"{name} has no alarm for {due}")
            for specimen in self.model.having("pruned"):  # Once ended, no void or relabel can bring it back.
                specimen.alarm_is_over |= specimen.instrument == name and specimen not in due
