"""Which country and tariff `rate` and `tariff` work with. Neither needs a config."""

from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from rating.tariffs import Tariffs
from switch.cli.options import chosen_path, parse_option
from switch.config.country import parse_country
from switch.config.loader import load_config
from switch.config.model import Rating
from switch.config.network import Network
from switch.config.partial import read_partial_config
from switch.files.tariff_files import load_tariffs
from switch.store.country_mark import MarkCopy, as_stored

CountryOption = Annotated[
    str | None,
    typer.Option(metavar="CODE", help="The country, such as DE.", show_default="the config's, else HU"),
]


class Pricing(NamedTuple):
    network: Network
    rating: Rating

    def with_folder(self, folder: Path | None) -> "Pricing":
        return self._replace(rating=self.rating.model_copy(update={"tariffs_dir": folder}))

    def load(self) -> Tariffs:
        return load_tariffs(self.network.home, self.rating)


def chosen_pricing(
    context: typer.Context, config: Path | None, country: str | None, *, must_load: bool
) -> Pricing:
    """The config's, unless `country` is another. Without `must_load`, only its prices need be sound."""
    path = chosen_path(context, config)
    code = country if country is None else parse_option("country", country, parse_country)
    if must_load:
        found = load_config(path)
    elif (partial := read_partial_config(path, needed=("network", "rating"))) is None:
        return Pricing(Network(country=code) if code else Network(), Rating())
    else:
        found = partial
    found = as_stored(found, MarkCopy(found.data_dir).read())
    if code and code != found.network.country:
        return Pricing(Network(country=code), Rating())
    return Pricing(found.network, found.rating)
