"""Invented networks, written out in the shapes that planning tools and vendors' reports have."""

import functools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from market.inputs.account import is_warning
from market.network.build import build_network
from market.network.replay import build_replay
from market.scenario.sites import SiteSettings
from market.scenario.trace import TraceSettings
from market.scenario.units import DAY
from tests.inputs.samples import save

STATIONS = 14
TIMES = pd.date_range("2024-03-14", periods=8, freq="3h")
CELLS = [
    {
        "n": n,
        "code": f"KT{(37 * n) % 90 + 100:04}",
        "town": f"{'东南西北'[n % 4]}{'山河湖桥'[n // 4]}村",
        "enb": 50_410 + (5 * n) % STATIONS,
        "ne": (3 * n) % STATIONS + 1,
        "sector": sector,
        "letter": "ABC"[sector - 1],
        "lac": 4100 + n % 2,
        "ci": 1000 + 10 * (n // 2) + sector,
        "pci": 3 * (n % 5) + sector,
        "lat": round(48.1013 + n * 0.0061, 4),
        "lon": round(17.1017 + n % 3 * 0.0043, 4),
        "load": 10 * n + sector + 0.25,
    }
    for n in range(STATIONS)
    for sector in (1, 2, 3)
]
CELLS = [cell | {"eci": 256 * cell["enb"] + cell["sector"], "row": k} for k, cell in enumerate(CELLS, 1)]
RIGHT = np.reshape([cell["load"] for cell in CELLS], (-1, 3)).sum(axis=1)

PLANS = {
    "planning tool": (
        "Site,Transmitter,Cell ID,eNodeB ID,PCI,Azimuth,Latitude,Longitude",
        "{code},{code}_{sector},{sector},{enb},{pci},{sector}20,{lat},{lon}",
    ),
    "cells only": ("No,CellName,CellID,Lat,Long", "{row},{code}_{sector},{sector},{lat},{lon}"),
    "stations only": ("ID,Site Code,Height,Lat,Lon", "{ne},{code},30,{lat},{lon}"),
    "numbers only": ("eNBId,CellId,PCI,TAC,Lat,Lon", "{enb},{sector},{pci},{lac},{lat},{lon}"),
    "chinese": (
        "CITY,SECTOR_ID,SECTOR_NAME,ENODEBID,ENODEB_NAME,EARFCN,PCI,VENDOR,LONGITUDE,LATITUDE",
        "town,{enb}-{sector},{town}-HLHF-{sector},{enb},{town}-HLHF,38400,{pci},甲,{lon},{lat}",
    ),
    "gsm": ("BSC,LAC,CI,BCCH,Latitude,Longitude", "BSC{lac},{lac},{ci},{pci},{lat},{lon}"),
    "opencellid": (
        "radio,mcc,net,area,cell,unit,lon,lat,range,samples",
        "LTE,231,1,{lac},{eci},{pci},{lon},{lat},1000,{row}",
    ),
}
_PACKED = (
    "eNodeB Function Name={code}, Local Cell ID={sector}, Cell Name={code}_{sector}, eNodeB ID={enb}, "
    "Cell FDD TDD indication=CELL_FDD"
)
_NAMED = ("planning tool", "cells only", "stations only")
_NUMBERED = ("planning tool", "numbers only", "chinese", "opencellid")
REPORTS = {
    "a title and a footer": (
        "Cell report\nSave Time:2024-03-15 08:00:00\n\n"
        "Time,eNodeB Name,Cell FDD TDD Indication,Cell Name,LocalCell Id,Integrity,DL Traffic(GB),Users",
        "{t:%Y-%m-%d %H:%M},{code},CELL_FDD,{code}_{sector},{sector},100%,{v},{pci}",
        "Total 336 Records",
        _NAMED,
    ),
    "ids packed into a cell": (
        "Start Time,Period (min),NE Name,Cell,L.Thrp.bits.DL (bit)",
        '{t:%m/%d/%Y %H:%M:%S},180,BTS_{code},"' + _PACKED + '",{v}',
        "",
        {*_NAMED, *_NUMBERED},
    ),
    "a row of units": (
        "Result Time,Granularity Period,Object Name,Reliability,1526728261\n,Minutes,,,bit",
        '{t:%Y-%m-%d %H:%M},180,"{code}/Cell:' + _PACKED + '",Reliable,{v}',
        "",
        {*_NAMED, *_NUMBERED},
    ),
    "a row of counters' codes": (
        "PERIOD_START_TIME;MRBTS name;LNBTS type;LNBTS name;LNCEL name;PDCP SDU Volume, DL\n;;;;;LTE_5212A",
        "{t:%m.%d.%Y %H:%M:%S};M_{code};Macro;{code};{code}_{sector};{v}",
        "",
        _NAMED,
    ),
    "distinguished names": (
        "PERIOD_START_TIME;DN;Volume",
        "{t:%m.%d.%Y %H:%M:%S};PLMN-PLMN/MRBTS-{enb}/LNBTS-{enb}/LNCEL-{sector};{v}",
        "",
        _NUMBERED,
    ),
    "dates and hours called ids": (
        "DATE_ID,HOUR_ID,MIN_ID,ERBS,EUtranCellFDD,pmPdcpVolDlDrb",
        "{t:%Y-%m-%d},{t.hour},0,{code},{code}_{sector},{v}",
        "",
        _NAMED,
    ),
    "a path of managed objects": (
        "DATETIME_ID,MOID,pmPdcpVolDlDrb",
        '{t},"SubNetwork=R,MeContext={code},ManagedElement=1,ENodeBFunction=1,EUtranCellFDD={code}_{sector}",{v}',
        "",
        _NAMED,
    ),
    "many ids": (
        "Index,Start Time,End Time,Query Granularity,SubnetWork ID,ManagedElement ID,eNodeB,eNodeB Name,Cell,"
        "Cell Name,Payload",
        "{index},{t},{end},3 Hours,{lac},{ne},{enb},{code}({enb}),{sector},{code}_{sector}({sector}),{v}",
        "",
        {*_NAMED, *_NUMBERED},
    ),
    "chinese": (
        "起始时间,周期,网元名称,小区,小区名,小区PDCP层所发送的下行数据的总吞吐量 (比特)",
        '{t:%m/%d/%Y %H:%M:%S},180,{town}-HLHF,"eNodeB名称={town}-HLHF, 本地小区标识={sector}",'
        "{town}-HLHF-{sector},{v}",
        "",
        ["chinese"],
    ),
    "an area and a cell": ("Date,Hour,LAC,CI,Erlang", "{t:%d/%m/%Y},{t.hour},{lac},{ci},{v}", "", ["gsm"]),
    "a global cell id": ("time,CGI,Erlang", "{t},231-01-{lac}-{ci},{v}", "", ["gsm"]),
    "a global LTE id": ("time,ECGI,traffic", "{t},231-01-{enb}-{sector},{v}", "", _NUMBERED),
    "an LTE cell's number": ("time,ECI,traffic", "{t},{eci},{v}", "", _NUMBERED),
    "a station and a sector": ("time,enb,cell,traffic", "{t},{enb}.0,{sector},{v}", "", _NUMBERED),
}


def plan(name):
    header, row = PLANS[name]
    return save("\n".join(dict.fromkeys([header, *(row.format(**cell) for cell in CELLS)])), "plan.csv")


def report(name):
    header, row, footer, _ = REPORTS[name]
    readings = [
        cell | {"t": t, "end": t + pd.Timedelta("3h"), "v": cell["load"] * (1 + (t.hour - 10.5) / 16)}
        for t in TIMES
        for cell in CELLS
    ]
    return save("\n".join([header, *(row.format(index=k, **r) for k, r in enumerate(readings, 1)), footer]))


@functools.cache
def network(name, **settings):
    return build_network(SiteSettings(file=plan(name), **settings))


def replayed(sites, trace):
    replay = build_replay(TraceSettings(file=trace, scale=1.0), sites, 1, DAY)
    assert not list(filter(is_warning, replay.notes))
    return replay.means


@pytest.mark.parametrize(
    ("planned", "reported"), [(each, name) for name in REPORTS for each in sorted(REPORTS[name][3])]
)
def test_each_station_gets_the_sum_of_its_cells(planned, reported):
    assert replayed(network(planned), report(reported)) == approx(RIGHT)


@pytest.mark.parametrize(
    ("planned", "reported"),
    [
        ("gsm", "an area and a cell"),
        ("gsm", "a global cell id"),
        ("planning tool", "many ids"),
        ("cells only", "a path of managed objects"),
        ("numbers only", "an LTE cell's number"),
    ],
)
def test_a_cut_does_not_bring_in_the_traffic_of_stations_outside_it(planned, reported):
    """Within the cut even a sector's number tells the sites apart."""
    alone = network(planned, centre=(48.1013, 17.1017), size="500m")
    assert replayed(alone, report(reported)) == approx(RIGHT[:1])


def test_long_numbers_are_not_taken_for_those_of_lte_cells():
    rows = [f"{t},{7_000_010 + 10 * n},{n + 1}" for t in TIMES for n in range(60)]
    sites = save("Cell ID,lat,lon\n7000010,48.101,17.101\n7000600,48.102,17.109\n", "plan.csv")
    trace = save("\n".join(["time,Cell ID,traffic", *rows]))
    assert replayed(build_network(SiteSettings(file=sites)), trace) == approx([1, 60])
