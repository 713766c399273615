"""CxF3 (ISO 17972), which is also the container of i1Profiler's MXF, PXF and TXF files."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import numpy as np
from defusedxml import DefusedXmlException, sax

from spectrod.formats import cells, limits
from spectrod.formats.conditions import conditions_in
from spectrod.formats.quantity import Quantity
from spectrod.formats.sample import Floats, FormatError
from spectrod.formats.spectra import Entry, Spectra

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*>")
_NOT_REFLECTANCE = ("EmissiveSpectrum", "TransmittanceSpectrum")
_AS_WORDS = {
    "Specular_Included": "d/8 SCI",
    "Specular_Excluded": "d/8 SCE",
    "M0_Incandescent": "M0",
    "M1_Daylight": "M1",
    "M2_UVExcluded": "M2",
    "M3_Polarized": "M3",
}


@dataclass(slots=True)
class _Spectrum:
    line: int
    specification: str
    start: str
    values: Floats = field(default_factory=lambda: np.empty(0))
    wavelengths: list[float] = field(default_factory=list)
    damage: FormatError | None = None


@dataclass(slots=True)
class _Object:
    name: str
    is_standard: bool
    line: int
    standard_id: str | None = None
    lot: str | None = None
    spectra: list[_Spectrum] = field(default_factory=list)


class _Document(ContentHandler):
    """Keeps only what samples need, so that a large file is never held as a tree."""

    def __init__(self) -> None:
        super().__init__()
        self.objects: list[_Object] = []
        self.names: dict[str, str] = {}
        self.specifications: dict[str, dict[str, str]] = {}
        self.other_quantity: str | None = None
        self._path: list[str] = []
        self._text: list[str] = []
        self._points: list[str] = []
        self._specification: dict[str, str] = {}

    @property
    def _line(self) -> int:
        return self._locator.getLineNumber() or 0  # type: ignore[attr-defined]

    @property
    def _in_object(self) -> bool:
        """A vendor's extensions, outside the collection, may use the same tags."""
        return bool(self.objects) and "ObjectCollection" in self._path

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        tag = name.rpartition(":")[2]
        if not self._path and (tag != "CxF" or not any("CxF3" in value for value in attrs.values())):
            raise FormatError("it is XML, but not CxF3. Export it from its program as CxF3.", self._line)
        if len(self._path) >= limits.XML_DEPTH:
            raise FormatError(f"its XML is nested more than {limits.XML_DEPTH} deep.", self._line)
        self._path.append(tag)
        self._text = []
        if self._path[-2:] == ["ObjectCollection", "Object"]:
            is_standard = attrs.get("ObjectType", "").casefold() == "standard"
            self.objects.append(_Object(cells.name(attrs.get("Name", "")), is_standard, self._line))
            self.names[attrs.get("Id", "")] = self.objects[-1].name
            limits.check_size(len(self.objects), 0)
        elif tag == "ColorSpecification":
            self._specification = self.specifications.setdefault(attrs.get("Id", ""), {})
        elif tag == "WavelengthRange":
            self._specification.update(attrs.items())
        elif self._in_object:
            self._start_in_object(self.objects[-1], tag, attrs)

    def _start_in_object(self, current: _Object, tag: str, attrs: AttributesImpl) -> None:
        if tag in ("ReflectanceSpectrum", "CustomSpectrum"):
            current.spectra.append(
                _Spectrum(self._line, attrs.get("ColorSpecification", ""), attrs.get("StartWL", ""))
            )
            self._points = []
        elif tag == "SpectralPoint" and current.spectra:
            current.spectra[-1].wavelengths.append(cells.finite(attrs.get("WL", "")) or 0.0)
        elif tag == "Tag" and attrs.get("Name", "").casefold() == "lot":
            current.lot = cells.name(attrs.get("Value", "")) or None
        elif tag in _NOT_REFLECTANCE:
            self.other_quantity = tag
        elif "StandardRef" in attrs:
            current.standard_id = attrs["StandardRef"]

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        tag = self._path.pop()
        text, self._text = "".join(self._text), []
        if tag == "SpectralPoint":
            self._points.append(text)
        elif (
            tag in ("ReflectanceSpectrum", "CustomSpectrum") and self._in_object and self.objects[-1].spectra
        ):
            spectrum = self.objects[-1].spectra[-1]
            texts = self._points or text.split()
            values, wrong = cells.numbers(texts)
            spectrum.values = np.array(values)
            if not values:
                spectrum.damage = FormatError("this spectrum has no values. Export it again.", spectrum.line)
            elif wrong is not None:
                spectrum.damage = FormatError(f"{cells.quoted(texts[wrong])} is not a number.", spectrum.line)
        elif "ColorSpecification" in self._path:
            self._specification[tag] = text.strip()[:100]


def read(text: str) -> Iterator[Spectra]:
    """Yield every reflectance spectrum of every object."""
    document = _parse(text)
    bare = [each for each in document.objects if not each.spectra]
    if len(bare) == len(document.objects) and document.other_quantity:
        raise FormatError(f"it holds {document.other_quantity}, not reflectance.")
    notes = []
    if bare:
        names = ", ".join(repr(each.name) for each in bare[:5]) + (" and others" if len(bare) > 5 else "")
        notes.append(f"Left out for holding no reflectance spectrum: {names} ({len(bare)} in all).")
    # The schema asks for fractions below 3, but some programs write percent.
    listed = [spectrum for each in document.objects for spectrum in each.spectra if not spectrum.wavelengths]
    full_scale = None if any(np.any(spectrum.values >= 3) for spectrum in listed) else 1.0
    for each in document.objects:
        for spectrum in each.spectra:
            specification = document.specifications.get(spectrum.specification, {})
            entry = Entry(
                each.name,
                spectrum.line,
                conditions_in(_viewing(specification)),
                is_standard=each.is_standard,
                standard=document.names.get(each.standard_id) if each.standard_id else None,
                lot=each.lot,
                damage=spectrum.damage,
            )
            is_light = "Emissive" in specification.get("MeasurementType", "")
            yield Spectra(
                _wavelengths(spectrum, specification, len(spectrum.values)),
                spectrum.values[np.newaxis],
                [entry],
                Quantity("light" if is_light else None, full_scale),
                notes=notes.copy(),
            )


def _parse(text: str) -> _Document:
    document = _Document()
    # The text is decoded already, so the encoding that it declares no longer holds.
    source = io.BytesIO(_DECLARATION.sub(r"\1", text).encode("utf-8"))
    try:
        sax.parse(source, document, forbid_dtd=True)
    except SAXParseException as error:
        cause = f"its XML is damaged or cut short ({error.getMessage()}). Export it again."
        raise FormatError(cause, error.getLineNumber()) from None
    except DefusedXmlException:
        raise FormatError("its XML has a DOCTYPE or entities, which CxF does not use. Remove them.") from None
    return document


def _viewing(specification: dict[str, str]) -> str:
    angles = [cells.finite(specification.get(key, "")) for key in ("IlluminationAngle", "MeasurementAngle")]
    words = [specification.get(key, "") for key in ("SphereGeometry", "DeviceIllumination", "Aperture")]
    words = [_AS_WORDS.get(word, word) for word in [*words, specification.get("UnknownGeometry", "")]]
    return " ".join([*words, "45/0" if angles in ([45, 0], [0, 45]) else ""])


def _wavelengths(spectrum: _Spectrum, specification: dict[str, str], count: int) -> Floats:
    if spectrum.wavelengths:
        nm = np.array(spectrum.wavelengths)
        if len(nm) != count or nm.min() <= 0 or len(np.unique(nm)) < count:
            raise FormatError("each SpectralPoint needs a WL of its own.", spectrum.line)
        return nm
    start = cells.finite(spectrum.start or specification.get("StartWL", ""))
    step = cells.finite(specification.get("Increment", ""))
    if not start or not step or not (0 < start < 10_000 and 0.01 <= step <= 100):
        raise FormatError(
            "this spectrum's wavelengths are unknown: the ColorSpecification "
            f"{cells.quoted(spectrum.specification)} needs a WavelengthRange with StartWL and Increment.",
            spectrum.line,
        )
    return start + step * np.arange(count)
