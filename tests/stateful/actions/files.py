"""Exports that arrive in the watched folder, and what people do to them afterwards."""

import shutil

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from tests.stateful.base import Base, lots, offs, pick, picks, standards
from tests.stateful.lab import spectrum
from tests.stateful.model import same
from tests.support.puppet import NM

rows = st.lists(
    st.tuples(offs, st.none() | lots, st.sampled_from([None, None, None, "one cell", "all cells"])),
    min_size=1,
    max_size=3,
)


def qtx(standard, own_values, name, values):
    def section(prefix, values):
        return f"{prefix}_REFLLOW=400\n{prefix}_REFLINTERVAL=10\n{prefix}_R={','.join(map(str, values))}\n"

    return (
        f"[STANDARD_DATA 0]\nSTD_NAME={standard}\n{section('STD', own_values)}"
        f"[BATCH_DATA 0]\nSTD_NAME={standard}\nBAT_NAME={name}\n{section('BAT', values)}"
    )


class Actions(Base):
    @property
    def tables(self):
        """The rows of each CSV file, by its name."""
        return self.model.notes.setdefault("tables", {})

    def save(self, file, *, as_in_germany=False):
        text = "".join(",".join(map(str, row)) + "\n" for row in [["name", "lot", *NM], *self.tables[file]])
        self.lab.write(file, text.translate({44: ";", 46: ",", 10: "\r\n"}) if as_in_germany else text)

    @rule(rows=rows, append=st.booleans())
    def export_rows(self, rows, append):
        file = pick([*self.tables], 0) if append and self.tables else f"{self.lab.new_name()} log.csv"
        for off, lot, damage in rows:
            specimen = self.model.offer(self.lab.new_name(), "files", off, lot=lot, usable=not damage)
            values = spectrum(specimen.lightness, int(specimen.name))
            if damage:
                # A file of nothing but empty rows counts anew when saved again, as the manual says.
                damage = damage if file in self.tables else "one cell"
                values = [
                    "#N/A" if band == 9 or damage == "all cells" else each for band, each in enumerate(values)
                ]
            self.tables.setdefault(file, []).append([specimen.name, lot or "", *values])
        self.save(file)

    @precondition(lambda self: self.tables)
    @rule(which=picks, decimals=st.sampled_from([2, 3, 4]), as_in_germany=st.booleans())
    def save_again_in_a_spreadsheet(self, which, decimals, as_in_germany):
        file = pick([*self.tables], which)
        self.tables[file] = [
            [name.lstrip("0"), lot, *(each if each == "#N/A" else round(each, decimals) for each in values)]
            for name, lot, *values in self.tables[file]
        ]
        self.save(file, as_in_germany=as_in_germany)

    @precondition(lambda self: self.tables)
    @rule(which=picks, how=st.sampled_from(["copy", "rename", "remove"]))
    def tidy_the_folder(self, which, how):
        file, other = pick([*self.tables], which), f"{self.lab.new_name()} kept.csv"
        if how == "copy":
            shutil.copy2(self.lab.exports / file, self.lab.root / other)  # As Windows does, with its time.
            (self.lab.root / other).rename(self.lab.exports / other)
            self.tables[other] = list(self.tables[file])
        elif how == "rename":
            (self.lab.exports / file).rename(self.lab.exports / other)
            self.tables[other] = self.tables.pop(file)
        else:
            (self.lab.exports / file).unlink()
            del self.tables[file]
        self.lab.wait_for_files()

    @rule(off=offs, named=st.lists(standards, min_size=1, max_size=2, unique_by=same))
    def export_a_batch_against_standards(self, off, named):
        name = self.lab.new_name()
        lightness = self.model.standards[same(named[0])].lightness + off
        for standard in named:
            own = self.model.standards[same(standard)].lightness
            self.model.offer(name, "files", lightness - own, standard=standard)
            text = qtx(standard, spectrum(own), name, spectrum(lightness, int(name)))
            self.lab.write(f"{self.lab.new_name()}.qtx", text)

    @rule(off=offs, own_off=st.sampled_from([0, -9]))
    def export_a_batch_of_a_standard_that_the_station_lacks(self, off, own_off):
        specimen = self.model.offer(self.lab.new_name(), "files", off, usable=not own_off)
        specimen.has_standard &= not own_off
        own = spectrum(self.model.standards[specimen.standard].lightness + own_off)
        text = qtx("theirs", own, specimen.name, spectrum(specimen.lightness, int(specimen.name)))
        self.lab.write(f"{specimen.name}.qtx", text)

    @rule()
    def export_a_file_that_cannot_be_read(self):
        file = f"{self.lab.new_name()}.xlsx"
        self.model.offer(file, "files", 0, record="refusal")
        self.lab.write(file, f"PK\3\4 cut short {file}")
