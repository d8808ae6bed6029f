"""Training `residual_ensemble.global_v2`: one fit, on a fleet that is drawn evenly from the kinds of load."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

import zoo
from pretraining import corpus, made_up, made_up_sites
from pretraining.shipped import ship
from pretraining.variations import as_live, degraded, shifted, varied
from zoo.data.panel_series import as_panel_series
from zoo.data.time import clock
from zoo.forecasting.provenance import Source
from zoo.pretrained.records import GLOBAL_V2
from zoo.training.trainer import TrainerLike

SETTINGS = {
    "members": 1,
    "hidden": 256,
    "blocks": 3,
    "steps": 50_000,
    "batch": 512,
    "rows": 3_000_000,
    "learning_rate": 0.002,
    "weight_decay": 0.8,
    "blind_share": 0.15,
    "other_origins": 0.45,
}
GRIDS = {"europe": 10, "us_2015": 8, "us_2020": 3.5, "new_york": 2, "entsoe": 2, "nsw": 1.5}
GRIDS |= {"isone": 1.5, "tokyo": 1.5, "eunite": 0.5, "iran": 4.5}
# Each set's share of the rows, in percent. A set of another name gets `_OTHER_SET`.
SHARES = GRIDS | {"substations": 17, "buildings": 17, "homes": 4, "solar_homes": 1.5, "net_feeders": 1}
MADE_UP = {made_up.grid: 9.5, made_up_sites.site: 15}
_OTHER_SET = 10
_ROWS_PER_SERIES = 1000
_DAYS = 1300
_WIDER = 1.12  # the spread is learned on series that the network knows, and on new ones it errs more


def train(folder: Path, trainer: TrainerLike = None, **changes: float) -> zoo.Forecaster:
    sets, model = corpus.training_sets(folder), unfitted(**changes)
    model.fit(drawn(sets, model.settings.rows), trainer)
    model.networks.head.width.data += np.log(_WIDER)
    # It remembers the real series, and not the varied parts of them that it was given.
    sources = [
        Source.of_data(as_panel_series(data.named(f"{name}/{key}")))
        for name in sets
        for key, data in sets[name].items()
    ]
    model.trained_on = model.provenance.replace(earlier=tuple(sources))
    # What a later fit or forecast goes by.
    usual = zoo.create("residual_ensemble")
    model.task = usual.task
    model.settings = usual.settings.replace(
        **{key: getattr(model.settings, key) for key in ("members", "hidden", "blocks")}
    )
    return model


def ship_weights(model: zoo.Forecaster, folder: Path) -> None:
    """The study `pretrained` adds their errors to the record."""
    sets: dict[str, list[Source]] = {}
    for source in model.trained_on.sources:
        if "/" in source.name:
            sets.setdefault(source.name.partition("/")[0], []).append(source)
    training_data = [
        {
            "name": name,
            "series": len(sources),
            "span": f"{min(one.start.date() for one in sources)} to {max(one.last.date() for one in sources)}",
            "hash": hashlib.sha256("".join(one.hash for one in sources).encode()).hexdigest(),
            **corpus.credit(folder, name),
        }
        for name, sources in sets.items()
    ]
    summary = "Any load from a country to a house: an hour to a year ahead, with intervals"
    needs = "7 days of load, and best two years; temperature, irradiance and holidays help, and are optional"
    ship(GLOBAL_V2, model, summary, needs, [], " --fleets FOLDER", training_data)


def unfitted(**changes: float) -> zoo.Forecaster:
    return zoo.create("residual_ensemble", pretrained=None, task={"combine": True}, **SETTINGS | changes)


def drawn(sets: corpus.Sets, rows: int) -> zoo.Fleet:
    """A fit takes as many rows from each series, so a set's share is its count of them."""
    random, shares = np.random.default_rng(0), {name: SHARES.get(name, _OTHER_SET) for name in sets}
    each = rows / _ROWS_PER_SERIES / (sum(shares.values()) + sum(MADE_UP.values()))
    series = []
    for name, share in shares.items():
        order = [[*sets[name].values()][place] for place in random.permutation(len(sets[name]))]
        for number in range(round(share * each)):
            data = _part(order[number % len(order)], random)
            if name in GRIDS and "incumbent" not in data.frame and random.random() < 0.6:
                data = varied(data, random)
            elif name not in GRIDS and random.random() < (0.85 if len(order) < 20 else 0.5):
                data = shifted(data, random)
            series.append(data)
    for make, share in MADE_UP.items():
        for _ in range(round(share * each)):
            series.append(
                make(random, int(random.choice([200, 500, 900])), int(random.choice([1, 2, 4], p=[0.8, 0.1, 0.1])))
            )
    series = [as_live(degraded(data, random), random) for data in series]
    return zoo.Fleet({str(number): data for number, data in enumerate(series)}, name="many grids")


def _part(data: zoo.LoadData, random: np.random.Generator) -> zoo.LoadData:
    """Some years of it, mostly by the hour, and with the mean of its stations."""
    read = data.frame.index[data.frame["load"].notna()]
    last = read[min(int(len(read) * random.uniform(0.3, 1.3)), len(read) - 1)]
    frame = data.since(max(last - _DAYS * clock.DAY, read[0])).before(last).frame
    if len(stations := [name for name in data.temperatures if not name.startswith("temperature_m")]) > 1:
        frame = frame.drop(columns=stations).assign(temperature=frame[stations].mean(axis=1))
    if data.step < clock.HOUR and random.random() < 0.5:
        frame = frame.drop(columns="holiday", errors="ignore").resample(pd.Timedelta(hours=1)).mean()
    return zoo.LoadData(frame, country=data.calendar.country, subdivision=data.calendar.subdivision, name=data.name)
