import pytest

from cropgraph.core.data.measures import Weather, weather_of

NAMES = {
    Weather.RAIN: "rain ppt PRECTOTCORR total_precipitation_sum precip_mm Rainfall rfh",
    Weather.TEMPERATURE: "temp T2M temperature_2m meanTemp tavg",
    Weather.MAX_TEMPERATURE: "tmax T2M_MAX temperature_2m_max max_temp tmmx LST_Day_1km",
    Weather.MIN_TEMPERATURE: "tmin T2M_MIN minTemp",
    Weather.HEAT: "heat kdd",
    Weather.EVAPORATIVE_DEMAND: "et0 pet vpdmax",
    Weather.SOIL_MOISTURE: "moist soil_moisture GWETROOT spei",
    None: "evi good price grain_moisture rain_valid temp_std rain_deficit dewpoint_temperature_2m wheat attempts et",
}


@pytest.mark.parametrize(("kind", "names"), NAMES.items())
def test_weather_is_told_from_a_name(kind, names):
    assert {name: weather_of(name) for name in names.split()} == dict.fromkeys(names.split(), kind)
