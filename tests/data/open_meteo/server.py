"""A loopback stand-in for Open-Meteo, written from its specification. Its weather is a formula that tests know."""

import json
import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

DAY = pd.Timedelta(days=1)
ERROR_PER_DAY = 0.5  # by which a past forecast is too high
ARCHIVE_LAG = 5 * DAY


def hours(times):
    """Since 1970, for times in any zone or in UTC with none."""
    return pd.DatetimeIndex(times).to_numpy("M8[s]").astype(float) / 3600


def temperature(hour, latitude):
    seasons, spells = -9 * np.cos(2 * np.pi * hour / 8766), 4 * np.sin(hour / 19) + 3 * np.sin(hour / 47)
    return 35 - latitude / 2 + seasons + spells - 4 * np.cos(2 * np.pi * (hour - 2) / 24)


def irradiance(hour):
    """At an instant."""
    return 300 - 300 * np.cos(2 * np.pi * hour / 24)


def _values(name, hour, latitude, query):
    if name == "temperature_2m":
        celsius = temperature(hour, latitude)
        return celsius * 1.8 + 32 if query.get("temperature_unit") == "fahrenheit" else celsius
    if name == "shortwave_radiation":
        return irradiance(hour[:, None] - (np.arange(12) + 0.5) / 12).mean(axis=1)
    if name == "relative_humidity_2m":
        return np.full(len(hour), latitude)
    if name == "wind_speed_10m":
        return np.full(len(hour), 5.0 if query.get("wind_speed_unit") == "ms" else 18.0)
    raise ValueError(f"Cannot initialize ForecastVariable from invalid String value {name}")


class OpenMeteo(HTTPServer):
    """
    Attributes:
        asked: Each request's query, with its `api`: archive, forecast or previous.
        faults: By api, the (status, body, headers) to send first.
        down: The apis that answer 503.
        revision: Added to the forecast's values, to tell them from the archive's and from an earlier forecast's.
    """

    def __init__(self, now):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.now, self.address, self.lag = now, f"http://127.0.0.1:{self.server_port}", ARCHIVE_LAG
        self.asked, self.faults, self.down, self.key, self.revision = [], {}, set(), None, 0.0

    def answer(self, path, query, key):
        previous = "_previous_day" in query.get("hourly", "")
        api = {"/v1/archive": "archive", "/v1/forecast": "previous" if previous else "forecast"}.get(path)
        self.asked.append(query | {"api": api})
        if self.faults.get(api):
            return self.faults[api].pop(0)
        if api is None or api in self.down:
            return 404 if api is None else 503, "<html>Not here</html>", {}
        if self.key and key is None:
            return refusal(401, "API key required. Please add &apikey= to the URL.")
        if self.key and key != self.key:
            return refusal(400, "The supplied API key is invalid.")
        try:
            return 200, json.dumps(self._weather(api, query)), {}
        except (KeyError, ValueError) as error:
            return refusal(400, str(error))

    def _weather(self, api, query):
        latitude, longitude, today = float(query["latitude"]), float(query["longitude"]), self.now.normalize()
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise ValueError("Latitude must be in range of -90 to 90°.")
        zone = {"auto": "Europe/Berlin"}.get(query.get("timezone"), query.get("timezone", "GMT"))
        offset = self.now.tz_localize("UTC").tz_convert(zone).utcoffset()
        body = {"latitude": latitude, "longitude": longitude, "timezone": zone}
        body["utc_offset_seconds"] = int(offset.total_seconds())
        if "hourly" not in query:
            return body
        first, last = pd.Timestamp(query["start_date"]), pd.Timestamp(query["end_date"])
        earliest = {"archive": "1940-01-01", "previous": "2016-01-01", "forecast": today - 93 * DAY}[api]
        if not pd.Timestamp(earliest) <= first <= last <= today + (0 if api == "archive" else 15) * DAY:
            raise ValueError("Parameter 'start_date' or 'end_date' is out of allowed range")
        local = pd.date_range(first, last + DAY, freq="h", inclusive="left")
        times, unix = local - offset, query.get("timeformat") == "unixtime"
        body["hourly"] = {"time": [int(h * 3600) for h in hours(times)] if unix else list(local.strftime("%FT%R"))}
        for variable in query["hourly"].split(","):
            name, lead = re.fullmatch(r"(.*?)(?:_previous_day([1-7]))?", variable).groups()
            values = _values(name, hours(times), latitude, query) + ERROR_PER_DAY * int(lead or 0)
            values += self.revision * (api == "forecast")
            known = (times < today - self.lag) | (api != "archive")
            known &= (times >= pd.Timestamp("2024-01-01")) | (lead is None)
            body["hourly"][variable] = np.where(known, values.round(2), None).tolist()
        return body


def refusal(status, reason, headers=None):
    return status, json.dumps({"error": True, "reason": reason}), headers or {}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        status, body, headers = self.server.answer(url.path, dict(parse_qsl(url.query)), self.headers["X-Api-Key"])
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body.encode())}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
