"""For what has yet to be handed its country."""

from switch.config.country import build_country

HUNGARY = build_country("HU")
