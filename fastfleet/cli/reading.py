"""The options of the commands that read signals and logs."""

from dataclasses import dataclass
from typing import Annotated, Any

from ..studies.source import Source, open_source
from .options import panel

_file, _signal = panel("Reading files"), panel("Signal")


@dataclass
class FileOptions:
    column: Annotated[str | None, _file("The column to read, by name or number.")] = None
    sheet: Annotated[str | None, _file("A workbook's sheet, by name or number.")] = None
    variable: Annotated[str | None, _file("A .mat file's variable.")] = None
    series: Annotated[str | None, _file("The device to read, in a table of several.")] = None
    time_column: Annotated[str | None, _file("The column of times, by name or number.")] = None
    sample_seconds: Annotated[
        float | None, _file("The period of a file without times, or with no unit for them.")
    ] = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass
class SignalOptions(FileOptions):
    positive: Annotated[
        str | None, _signal("What positive asks for: discharge (default) or charge.")
    ] = None
    full_scale: Annotated[float | None, _signal("The value that asks for the whole offer.")] = None
    gaps: Annotated[str | None, _signal("Long gaps: error (default), join or zero.")] = None
    dead_band_hz: Annotated[
        float | None, _signal("For frequency. Default: 0.015, or 0.01 for FCR.")
    ] = None
    full_response_hz: Annotated[float | None, _signal("For frequency. Default: 0.2.")] = None
    fcr: Annotated[
        bool | None, _signal("Continental FCR: a droop from the nominal frequency.", "--fcr")
    ] = None
    frequency_unit: Annotated[
        str | None, _signal("Says that it is a frequency or a deviation, in Hz, mHz or pu.")
    ] = None
    nominal_hz: Annotated[float | None, _signal("The base of a frequency per unit.")] = None
    curve: Annotated[
        str | None, _signal("For frequency: knots of Hz off and share, as in 0.015:0,0.2:1.")
    ] = None

    def open(self, signals: list[str] | None, step: float | None, product: Any = None) -> Source:
        return open_source(signals or "regd", step, product=product, **self.given())
