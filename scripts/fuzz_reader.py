"""Mutate load files at random, and check that the reader gives only results or its own errors."""

import argparse
import gzip
import io
import random
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import zoo
from zoo.data.quality import describe_problems

sys.path.append(str(Path(__file__).parents[1]))
from tests.data.reading import known_formats as known

TOKENS = [
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b"-",
    b":",
    b".",
    b" ",
    b"\0",
    b"\xff",
    b"9999",
    b"24",
    b"1e999",
    b"NaN",
    b"PM",
    b"+02:00",
    b"CET",
    b"<",
    b"&a;",
    b"[",
    b"{}",
    b"null",
]
OPTIONS = [
    {},
    {},
    {"timezone": "Europe/Berlin"},
    {"country": "DE"},
    {"stamps": "end"},
    {"header": 2},
    {"timezone": "America/Santiago"},
    {"series": "meter"},
    {"series": "columns"},
    {"series": "files"},
    {"net": True},
    {"unit": "kW"},
    {"cumulative": True},
]


def samples() -> list[bytes]:
    """A few days around a clock change, in several layouts."""
    frame = zoo.dataset("demo").frame.loc["2023-10-27":"2023-10-30"]
    wall = frame.tz_localize(None)
    periods = pd.DataFrame(
        {"date": wall.index.date, "period": wall.groupby(wall.index.date).cumcount() + 1, "mw": wall["load"]}
    )
    wide = pd.DataFrame(np.resize(wall["load"], (4, 24)), wall.index[::25].date, range(1, 25))
    texts = [
        frame.to_csv(),
        wall.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
        wall[:48].to_csv(sep="\t", date_format="%m/%d/%y %I:%M %p"),
        frame.set_axis(frame.index.as_unit("s").astype("int64")).to_csv(),
        periods.to_csv(index=False),
        wide.to_csv(),
        wall[:3].to_csv(),
    ]
    load, degrees = frame["load"][:48], frame["temperature"]
    market, fine = load.set_axis(pd.date_range("2023-10-27", periods=48, freq="h")), load.asfreq("15min").interpolate()
    long = pd.concat(frame.assign(meter=name) for name in "ab")
    flows = pd.concat(wall[["load"]].assign(register=word, unit="kWh") for word in ("import", "export"))
    weather = {("temperature_2m", "°C"): degrees, ("shortwave_radiation", "W/m²"): 30 * degrees}
    formats = [
        known.nem12({"E1": market, "B1": market}),
        known.green_button([({"flowDirection": 1}, load), ({"flowDirection": 19}, load)], behind=5),
        known.entsoe(load),
        known.entsoe(load.round(-3), "A03"),
        known.open_meteo(weather),
        known.open_meteo(weather, ahead=2, as_json=True),
        known.dwd(degrees),
        known.lcd(degrees, behind=5),
        known.dwd_portal(degrees),
        known.isd(degrees),
        known.knmi(degrees),
        known.sce(market, market),
        known.enedis(load),
        known.mscons(load),
        known.monash({"T1": market, "T2": market}),
        known.epw(degrees, ahead=1),
        known.nsrdb(degrees, ahead=-7),
    ]
    texts += ["\n".join(rows) for rows in formats]
    texts += [
        long.to_csv(),
        flows.to_csv(),
        frame.reset_index().to_json(orient="records", date_format="iso"),
        frame.to_json(date_format="iso"),
    ]
    texts += [wall["load"].cumsum().to_csv(header=["kWh"]), pd.concat([load[:30], fine[120:]]).to_csv(header=["kWh"])]
    uneven = load.set_axis(load.index[0] + pd.to_timedelta(np.arange(48) * 47 + np.arange(48) % 5, "s"))
    texts += [uneven.to_csv(header=["kW"]), frame.T.to_csv(), load.to_json(date_format="iso")]
    workbook = io.BytesIO()
    wall[:48].to_excel(workbook)
    return [
        *(text.encode() for text in texts),
        frame.to_parquet(),
        long.to_parquet(),
        workbook.getvalue(),
        gzip.compress(texts[0].encode()),
    ]


def mutated(content: bytes, chance: random.Random) -> bytes:
    for _ in range(chance.choice([1, 1, 2, 5, 20])):
        place, lines = chance.randrange(len(content) + 1), content.split(b"\n")
        first, second = (chance.randrange(len(lines)) for _ in range(2))
        token = chance.choice(TOKENS)
        content = chance.choice(
            [
                content[:place] + token + content[place + chance.randrange(4) :],
                content[:place] + content[place + chance.randrange(30) :],
                content[:place] + chance.randbytes(1) + content[place + 1 :],
                content[:place],
                content.replace(content[place : place + chance.randrange(1, 4)] or b"0", token),
                b"\n".join([*lines[:first], lines[second], *lines[first:]]),
                b"\n".join(lines[:first] + lines[second:]),
            ]
        )
    return content


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="more files to start from")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    originals, outcomes = samples() + [path.read_bytes() for path in options.files], Counter[str]()
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        path, beside = Path(folder, "load.csv"), Path(folder, "beside.csv")
        zoo.dataset("demo").frame.loc["2023-10-27":"2023-10-30"].assign(meter="a").to_csv(beside)
        for seed in range(options.seed, options.seed + options.runs):
            chance = random.Random(seed)
            path.write_bytes(mutated(chance.choice(originals), chance))
            try:
                # Most settings don't fit most files, and a refusal ends the run early.
                settings = chance.choice(OPTIONS if chance.random() < 0.5 else OPTIONS[1:3])
                role = chance.choice(["load", "load", "load", "second", "forecast"])
                if role == "forecast":
                    data = zoo.read(beside, weather_forecast=path, **settings)
                else:
                    data = zoo.read([path, beside] if role == "second" else path, **settings)
                for series in data.values() if isinstance(data, zoo.Fleet) else [data]:
                    describe_problems(series)
                outcomes["read"] += 1
            except zoo.ZooError:
                outcomes["refused"] += 1
            except Exception as error:
                place = [frame for frame in traceback.extract_tb(error.__traceback__) if "/zoo/" in frame.filename][-1]
                print(f"--seed {seed}: {Path(place.filename).name}:{place.lineno} {error!r:.150}")
                outcomes["crashed"] += 1
    print(dict(outcomes))
    return int("crashed" in outcomes)


if __name__ == "__main__":
    sys.exit(main())
