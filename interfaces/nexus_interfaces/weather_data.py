"""Where a scenario's other weather years lie. They are large, so a dataset only lists them."""

from nexus import Interface, Variable


class WeatherData(Interface, name="weather_data"):
    """The part of a fleet that `nexus_kit.weather` reads."""

    weather_source = Variable(
        "", "1", "Their folder and its notation, as JSON", dtype="str", optional=True
    )
    weather_digest = Variable("weather_year", "1", "Of its files", dtype="str", optional=True)
    weather_factor = Variable(
        "changed_series",
        "1",
        "On a weather year's column, as in demand:CH. With 0, the scenario's values hold",
        low=0,
        optional=True,
    )
