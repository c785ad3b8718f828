"""Measured conflicts, put on a site list by the ids that the two files share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from market.auction.graph import ConflictGraph
from market.errors import InputError
from market.inputs.account import Account, Options, listed
from market.inputs.graphs.formats import read_graph
from market.inputs.graphs.listing import PairChoices
from market.inputs.labels import Label, names_id
from market.inputs.opening import open_table
from market.network.joining.matches import Match, Matcher
from market.network.network import Network
from market.wording import counted


def _best_match(names: list[str], network: Network) -> Match:
    """Small numbers match some column by chance, so only an id's column may hold them."""
    matcher, labels = Matcher(network), [Label("site", names, main=True)]
    whole = [
        m for m in matcher.single(labels) if m.distinctive or m.theirs[0].main or names_id(m.theirs[0].title)
    ]
    best = max(whole, key=lambda match: len(match.sites_of))
    if 2 * len(best.sites_of) > len(names):
        return best
    # Measurements are often of cells, named after their station.
    parts = [
        m for m in (*matcher.by_prefix(labels), *matcher.spliced(labels)) if m.theirs[0].main or m.distinctive
    ]
    return max([best, *parts], key=lambda match: len(match.sites_of))


def with_interference(
    network: Network, file: Path, options: Options, choices: PairChoices, account: Account, *, is_cut: bool
) -> Network:
    """`is_cut` says that only a part of the site list was kept, so that many ids may well be left over."""
    table = open_table(file, options, lambda table: table)
    named = read_graph(table, choices)
    match, setting = _best_match(named.sites, network), options.setting
    strangers = [name for number, name in enumerate(named.sites) if number not in match.sites_of]
    unmeasured = [name for site, name in enumerate(network.sites) if site not in match.sites]
    if 2 * len(unmeasured) > len(network.sites) and len(strangers) > len(match.sites_of):
        raise InputError(
            f"{table.name}: {len(strangers):,} of its {counted(len(named.sites), 'id')} match no site, "
            f"such as {listed(strangers, 3)}; the sites are called {listed(network.sites, 3)}. "
            f"Check {setting('interference')}, and name the columns with {setting('pair_columns')} and "
            f"{setting('id_column')}."
        )
    account.notes += table.account.sentences()
    account.note(
        f"The conflicts are those of {file.name}, of whose ids {len(match.sites_of):,} were found in "
        f"{listed([label.title for label in match.theirs])}."
    )
    if strangers:
        (account.note if is_cut else account.warn)(
            f"No site{' in the area' * is_cut} matches {counted(len(strangers), 'id')} of {file.name} "
            f"({listed(strangers, 5)}). Their conflicts were left out."
        )
    if unmeasured:
        account.warn(
            f"{file.name} does not name {counted(len(unmeasured), 'site')} ({listed(unmeasured, 5)}), which "
            "therefore conflict with nothing."
        )
    name, site = np.array([(name, site) for name, sites in match.sites_of.items() for site in sites]).T
    placing = sparse.csr_array((np.ones(len(name)), (name, site)), (len(named.sites), len(network.sites)))
    graph, size = named.graph, len(named.sites)
    # The sites that one station's antennas have become conflict with each other too.
    among = sparse.csr_array((np.ones(len(graph.indices)), graph.indices, graph.indptr), (size, size))
    pairs = sparse.triu(placing.T @ (among + sparse.eye_array(size)) @ placing).coords
    return replace(
        network, graph=ConflictGraph.from_edges(len(network.sites), np.column_stack(pairs)), measured=True
    )
