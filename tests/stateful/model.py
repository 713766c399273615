"""What a lab knows to be true. It imports nothing of spectrod.

Every colour is a neutral grey, given by its L*, so that the differences take a line each.
"""

import math
from dataclasses import dataclass, field

INSTRUMENTS = ("bench", "button", "files")
LONGEST_PAUSE_MINUTES = 15


def same(name):
    return name.strip().lower()


def percent(lightness):
    return 100 * ((lightness + 16) / 116) ** 3


def differences(standard, sample):
    """ΔE*ab, and CIEDE2000 (Sharma, Wu and Dalal 2005) with no chroma."""
    from_middle = ((standard + sample) / 2 - 50) ** 2
    weight = 1 + 0.015 * from_middle / math.sqrt(20 + from_middle)
    return {"de76": abs(sample - standard), "de2000": abs(sample - standard) / weight}


@dataclass
class Standard:
    lightness: float
    limits: dict = field(default_factory=lambda: {"de76": 1, "de2000": 3})
    retired: bool = False

    def accepts(self, lightness):
        found = differences(self.lightness, lightness)
        return not self.retired and all(found[key] <= limit for key, limit in self.limits.items())


@dataclass
class Job:
    lot: str = "L-7"
    standard: str = "grey"
    average: int = 1


@dataclass
class Specimen:
    name: str
    instrument: str
    lot: str
    standard: str
    """The one that was meant."""
    lightness: float
    good: bool
    """In tolerance of that standard, measured in its mode, and readable."""
    record: str = "result"
    """Or `refusal`; `awaited` during its average; `pruned`; `lost` by a restore."""
    excused: bool = False
    """Its result was voided, or someone has confirmed the lot without it."""
    alarm_is_over: bool = False
    has_standard: bool = True
    """False if the one that was meant could not be used, so that it cannot be asked for again."""


@dataclass
class Average:
    specimen: Specimen
    mode: str
    readings_left: int
    idle_minutes: int = 0
    """By the stopwatch. The calendar may differ."""
    calendar_minutes: int = 0


class Model:
    def __init__(self):
        self.standards = {"grey": Standard(76), "dark": Standard(68)}
        self.jobs = {name: Job() for name in INSTRUMENTS}
        self.specimens = []
        """In the order in which they were offered."""
        self.average = None
        self.restored_lots = set()
        self.reworkings = []
        """Each is what was done, the lot, a piece's name or None, and the places of the results so far."""
        self.decisions = {}
        self.notes = {}
        """For actions to keep what a backup and a restore should carry."""

    def offer(self, name, instrument, off, *, lot=None, standard=None, usable=True, record="result"):
        """Add a specimen whose L* is `off` from that of its standard. What is not given is the job's."""
        job = self.jobs[instrument]
        standard = same(standard or job.standard)
        lightness = self.standards[standard].lightness + off
        good = usable and record != "refusal" and self.standards[standard].accepts(lightness)
        specimen = Specimen(name, instrument, same(lot or job.lot), standard, lightness, good, record)
        specimen.has_standard = not self.standards[standard].retired
        self.specimens.append(specimen)
        return specimen

    def having(self, *records):
        return [each for each in self.specimens if each.record in records]

    def end_average(self, record):
        if self.average:
            self.average.specimen.record = record
        self.average = None

    def time_passes(self, stopwatch, calendar):
        if average := self.average:
            average.idle_minutes += stopwatch
            average.calendar_minutes += calendar
            if max(average.idle_minutes, average.calendar_minutes) > LONGEST_PAUSE_MINUTES:
                self.end_average("refusal")

    def place(self, specimen):
        return next(index for index, each in enumerate(self.specimens) if each is specimen)

    def set_aside(self, how, lot, name=None):
        so_far = {self.place(each) for each in self.having("result", "pruned")}
        self.reworkings.append((how, same(lot), name, so_far))

    def fate(self, specimen):
        """Return what has been done since to a specimen, under the labels that it has now."""
        return {
            how
            for how, lot, name, so_far in self.reworkings
            if lot == specimen.lot and name in (None, specimen.name) and self.place(specimen) in so_far
        }

    def counted(self):
        return [each for each in self.having("result", "pruned") if not each.excused and not self.fate(each)]

    def lacks(self, lot):
        """Return the specimens that were reworked, and for which nothing has been measured since."""
        since = [each for each in self.counted() if each.lot == same(lot)]
        by_name = any(how == "rework" and of == same(lot) for how, of, *_ in self.reworkings)
        return [
            each
            for each in self.having("result")
            if each.lot == same(lot)
            and not each.excused
            and self.fate(each)
            and "take_out" not in self.fate(each)
            if not any(
                (new.standard == each.standard or not each.has_standard)
                and (new.name == each.name or not by_name)
                for new in since
            )
        ]

    def against(self, lot):
        """Return the specimens that keep a lot from passing."""
        return [
            each
            for each in self.specimens
            if each.lot == same(lot)
            and not each.excused
            and not self.fate(each)
            and not (each.good and each.record in ("result", "pruned"))
        ]

    def must_pass(self, lot):
        """So that a station which passes nothing does not satisfy the model."""
        own = [each for each in self.specimens if each.lot == same(lot)]
        is_whole = same(lot) not in self.restored_lots and all(each.record != "pruned" for each in own)
        is_conceded = self.decisions.get(same(lot), [None])[0] == "concession"
        has_samples = any(each.lot == same(lot) for each in self.counted())
        return is_whole and has_samples and not (self.against(lot) or self.lacks(lot) or is_conceded)

    def alarms(self, instrument):
        """Return the specimens whose alarms are open: the last of a standard and lot, void passes aside."""
        last = {
            (each.standard, each.lot): each
            for each in self.having("result", "pruned")
            if each.instrument == instrument and not (each.good and each.excused)
        }
        return [each for each in last.values() if not each.good and not each.alarm_is_over]
