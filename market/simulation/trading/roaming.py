"""Roaming: traffic that a site cannot carry goes to other operators' sites nearby that have room."""

import numpy as np

from market.auction.graph import Floats, Indices
from market.kernels import kernel, step
from market.simulation.state import REAL, TWIN, Records
from market.simulation.trading.capacity import capacity, given_up
from market.simulation.trading.worth import steps_of

SENT, HOSTED = 0, 1


@kernel
def roam(
    sites: Records,
    twin: Records,
    first_host: Indices,
    hosts: Indices,
    loads: Floats,
    grown: float,
    start: int,
    end: int,
    packed: Records,
) -> Floats:
    """World × direction × steps × sites: the GB/h that move in a period, with loads multiplied by `grown`."""
    terms = packed[0]
    first, spans = steps_of(start, end, terms.step)
    moved, rows = np.zeros((2, 2, len(spans), len(sites))), np.empty((4, len(sites)))
    own, net, room, wanted = rows[0], rows[1], rows[2], rows[3]
    for world in REAL, TWIN:
        for i in range(len(sites)):
            site = sites[i]
            own[i] = capacity(twin[i]) if world == TWIN else capacity(site) - given_up(site)
            net[i] = own[i] + (site.leased * terms.channel if world == REAL else 0.0)
            if not site.up:  # It neither sends nor hosts.
                own[i], net[i] = 0.0, np.inf
        for k in range(len(spans)):
            for i in range(len(sites)):
                load = loads[first + k, i] * grown
                room[i] = max(own[i] - load, 0.0)  # A leased channel is for the site's own users.
                wanted[i] = min(max(load - net[i], 0.0), terms.roaming_share * load)
            _share_out(first_host, hosts, room, wanted, moved[world, SENT, k], moved[world, HOSTED, k])
    return moved


@step
def _share_out(
    first_host: Indices, hosts: Indices, room: Floats, wanted: Floats, sent: Floats, hosted: Floats
) -> None:
    """A guest asks its hosts in proportion to their room. One that is asked too much scales all down."""
    for guest in range(len(wanted)):
        if wanted[guest]:
            nearby = 0.0
            for edge in range(first_host[guest], first_host[guest + 1]):
                nearby += room[hosts[edge]]
            wanted[guest] = min(wanted[guest] / nearby, 1.0) if nearby else 0.0  # Now a share of each room.
            for edge in range(first_host[guest], first_host[guest + 1]):
                hosted[hosts[edge]] += wanted[guest] * room[hosts[edge]]
    for guest in range(len(wanted)):
        if wanted[guest]:
            for edge in range(first_host[guest], first_host[guest + 1]):
                host = hosts[edge]
                if hosted[host]:
                    sent[guest] += wanted[guest] * room[host] * min(room[host] / hosted[host], 1.0)
    for i in range(len(room)):
        hosted[i] = min(hosted[i], room[i])
