"""Bidding zones by short name and by EIC code: those of the countries in Single Intraday Coupling."""

EIC_OF_ZONE = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CZ": "10YCZ-CEPS-----N",
    "DE": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IT_NORD": "10Y1001A1001A73I",
    "IT_CNOR": "10Y1001A1001A70O",
    "IT_CSUD": "10Y1001A1001A71M",
    "IT_SUD": "10Y1001A1001A788",
    "IT_CALA": "10Y1001C--00096J",
    "IT_SICI": "10Y1001A1001A75E",
    "IT_SARD": "10Y1001A1001A74G",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}

# Germany also goes by its control block, its former zone with Austria, and its country code.
_GERMANY = ("DE-LU", "DE_LU", "10YCB-GERMANY--8", "10Y1001A1001A63L", "10Y1001A1001A83F")
_SHORT_NAMES = {eic: name for name, eic in EIC_OF_ZONE.items()} | dict.fromkeys(_GERMANY, "DE")


def short_name(zone: str) -> str:
    """A zone's short name from any of its names. One that we do not know comes back in capitals."""
    zone = zone.strip().upper()
    return _SHORT_NAMES.get(zone, zone)
