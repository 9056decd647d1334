"""The sections for what moves demand from outside: [calendar] and [signals]."""

from __future__ import annotations

from pydantic import Field, ValidationInfo, field_validator

from pipeline.schema.settings.section import Section


class Calendar(Section):
    country: str | None = Field(None, description="The ISO 3166 code, such as `GB`, whose holidays are learnt.")
    subdivision: str | None = Field(None, description="A state or region with holidays of its own, such as `SCT`.")

    @field_validator("country")
    @classmethod
    def _is_a_country(cls, country: str | None) -> str | None:
        if country is not None and _subdivisions(country.upper()) is None:
            raise ValueError(f"no holidays are known for {country!r}. Write an ISO 3166 code, such as GB, US or DE")
        return country and country.upper()

    @field_validator("subdivision")
    @classmethod
    def _is_in_the_country(cls, subdivision: str | None, info: ValidationInfo) -> str | None:
        if subdivision is None or "country" not in info.data:  # a wrong country has its own error
            return subdivision
        if (country := info.data["country"]) is None:
            raise ValueError("it needs a `country`")
        known = {each.upper(): each for each in _subdivisions(country) or ()}
        if subdivision.upper() not in known:
            remedy = f"Write one of {', '.join(known.values())}" if known else "It has none, so leave this out"
            raise ValueError(f"{subdivision!r} is not a subdivision of {country}. {remedy}")
        return known[subdivision.upper()]


class Signals(Section):
    planned: tuple[str, ...] = Field(
        (), description="Signals that are fixed ahead, such as price. A backfill or a backtest may see their future."
    )


def _subdivisions(country: str) -> tuple[str, ...] | None:
    """None if it is no country."""
    import holidays  # slow, and most projects set no country

    if not any(country in codes[1:] for codes in holidays.registry.COUNTRIES.values()):
        return None
    return holidays.country_holidays(country).subdivisions
