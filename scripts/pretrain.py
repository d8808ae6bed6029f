"""Rebuild the shipped weights from the named data sets, with their records.

A name that has a record is skipped, and a stopped fit goes on from where it was. A released name keeps its weights,
so delete a record only to check that they rebuild; better weights get a new tag.
"""

import argparse
from typing import Any

from pretraining import global_weights
from pretraining.shipped import PAPERS, error_record, record_path, ship, ship_paper_weights
from studies.pretrained import HELD_OUT, SCRATCH, zero_shot

import zoo
from zoo.pretrained.records import GLOBAL


def ship_global_weights(bfloat16: bool, trainer: dict[str, Any], only: list[str] | None) -> None:
    """The errors on record are those of the same recipe without the grid's country, as the weights have seen all."""
    for country in only or [*HELD_OUT, "none"]:
        if not (path := SCRATCH / f"without-{country}.ckpt").exists():
            global_weights.train((country,), bfloat16, trainer).save(path)
            print(f"Trained without {country}", flush=True)
    if only:
        return
    errors = [
        error_record(f"{case}, zero-shot, by this recipe without {country}", zero_shot(country).metrics)
        for country, case in HELD_OUT.items()
    ]
    summary = "Any grid, from a few weeks of load: hours, a day or a week ahead, with intervals"
    needs = "7 days of load, hourly or finer, and best two years; weather and holidays help, and are optional"
    ship(GLOBAL, zoo.load(SCRATCH / "without-none.ckpt"), summary, needs, errors, " --bfloat16" * bfloat16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all: {', '.join([*PAPERS, GLOBAL])}")
    parser.add_argument("--accelerator", default="cpu", choices=["cpu", "cuda"])
    parser.add_argument("--bfloat16", action="store_true", help="for the global weights; faster if the hardware has it")
    parser.add_argument(
        "--without", nargs="+", choices=[*HELD_OUT, "none"], help="only train these, to share out the work"
    )
    options = parser.parse_args()
    if strangers := set(options.names) - {*PAPERS, GLOBAL}:
        parser.error(f"no weights named {', '.join(strangers)}")
    trainer = {"accelerator": options.accelerator, "resume_dir": SCRATCH}
    for name in options.names or [*PAPERS, GLOBAL]:
        if name == GLOBAL and (options.without or not record_path(name).exists()):
            ship_global_weights(options.bfloat16, trainer, options.without)
        elif not record_path(name).exists():
            ship_paper_weights(name, trainer)
        print(f"{name} is done", flush=True)


if __name__ == "__main__":
    main()
