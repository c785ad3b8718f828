"""From the [sites] settings to the network that a market runs on."""

from dataclasses import replace

from market.errors import InputError
from market.network.network import Network
from market.network.synthetic import deal_operators, synthetic_downtown
from market.scenario.sites import SiteSettings
from market.wording import counted


def build_network(settings: SiteSettings) -> Network:
    if settings.file is None:
        if settings.centre or settings.polygon:
            key = "centre" if settings.centre else "polygon"
            raise InputError(f"sites.{key} cuts a file of sites, but sites.file is not set.")
        if settings.interference:
            raise InputError(
                "sites.interference is joined to a list of sites, but sites.file is not set. "
                "To run on it alone, make it sites.file."
            )
        return synthetic_downtown(settings)
    # The readers take longer to import than a synthetic downtown takes to make.
    from market.network.survey.survey import UNNAMED, survey

    network = survey(settings.file, settings).network
    if network.operators != [UNNAMED]:
        return network
    operators, operator = deal_operators(len(network.sites), settings.operators, settings.layout)
    note = f"The sites were dealt at random among {counted(len(operators), 'operator')} (sites.operators)."
    return replace(network, operators=operators, operator=operator, dealt=True, notes=(*network.notes, note))
