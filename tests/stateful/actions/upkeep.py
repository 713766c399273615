"""Restarts, sleep and the clock; backups, restores and pruning."""

import copy
import shutil
import zipfile

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from spectrod.commands import backup
from spectrod.commands.jobs import JobChange, set_job
from spectrod.journal.pruning import prune
from tests.stateful.base import Base, sequels
from tests.stateful.model import same


class Actions(Base):
    backed_up = None

    @rule()
    def restart(self):
        self.restart_station()

    @rule(minutes=st.sampled_from([16 * 60, 10]))
    def sleep(self, minutes):
        self.lab.pc.sleep(minutes=minutes)
        self.model.time_passes(minutes, minutes)
        self.lab.ask(set_job, "button", JobChange())  # Returns once the instrument has looked at the time.

    @rule(minutes=st.sampled_from([-60, 60]))
    def set_the_clock(self, minutes):
        self.lab.pc.jump(minutes=minutes)
        self.model.time_passes(0, minutes)
        self.lab.ask(set_job, "button", JobChange())

    @rule()
    def back_up(self):
        folder = self.lab.root / f"backup {self.lab.new_name()}"
        backup.write(self.lab.station.settings, folder / "station.zip")
        shutil.copytree(self.lab.exports, folder / "exports")
        self.backed_up = folder, copy.deepcopy(self.model)

    @rule(sequel=sequels)
    def restore(self, sequel):
        """On a new PC, as the manual says. The exports come back as they were at the backup."""
        if not self.backed_up:
            self.back_up()
        (folder, then), lab = self.backed_up, self.lab
        lab.stop()
        lab.config = lab.root / f"station {lab.new_name()}" / lab.config.name
        with zipfile.ZipFile(folder / "station.zip") as archive:
            archive.extractall(lab.config.parent)
        shutil.rmtree(lab.exports)
        shutil.copytree(folder / "exports", lab.exports)

        later, self.model = self.model.specimens[len(then.specimens) :], copy.deepcopy(then)
        named = {same(job.lot) for job in then.jobs.values()}
        self.model.restored_lots |= named
        for specimen in later:
            if specimen.lot in named and not specimen.excused:  # Of other lots the journal cannot know.
                specimen.record = "lost"
                self.model.specimens.append(specimen)
        self.restart_station()
        self.measure_next(sequel)

    @precondition(lambda self: self.model.having("result"))
    @rule(kept=st.sampled_from([0, 0, 0, 1, 3]), sequel=sequels)
    def prune(self, kept, sequel):
        """As `prune_after` does once results are old enough, which takes more of them than a run has."""
        journal, model = self.lab.station.journal, self.model
        up_to = journal.last["results"] - kept
        gone = [each for each in model.having("result") if self.result_of(each)["sequence"] <= up_to]
        while prune(journal, older_than="9999", up_to=up_to):
            pass
        for specimen in gone:
            specimen.record = "pruned"
        self.measure_next(sequel)
