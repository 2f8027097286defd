"""Hungary, which most tests are set in, and its tariffs."""

from switch.config.country import build_country
from switch.config.model import Rating
from switch.files.tariff_files import load_tariffs

HUNGARY = build_country("HU")
BUDAPEST = HUNGARY.zone


def hungarian_tariffs(folder=None):
    return load_tariffs(HUNGARY, Rating(tariffs_dir=folder))
