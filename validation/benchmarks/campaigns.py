"""costrule against EconML on campaigns with few events: `campaigns.py PEERS_PYTHON [SEED]`.

The defaults and the peers' settings were chosen on seed 1, and are reported on `REPORTED`. Finished
campaigns are kept under results/, so an interrupted comparison resumes.
"""

import json
import sys
import warnings

import numpy as np
import pandas as pd
from tqdm import tqdm

import costrule
from costrule.artifacts.storage import read_json, write_whole
from validation.benchmarks.campaign_problems import campaign
from validation.benchmarks.common import kept, path_for_peers, peers, save_sample, write_summary
from validation.benchmarks.ranking import REPORTED, summary

CAMPAIGNS = 40
_PEERS_SCRIPT = "campaign_peers.py"


def earned_by_the_rule(drawn):
    result = costrule.analyze(
        drawn.study,
        covariates=list(drawn.people),
        categorical=drawn.categorical,
        treatment="t",
        outcome="y",
        propensity=drawn.chance,
        prices={1: drawn.price},
        outcome_value=1,
        budget=np.inf,
        threads=1,
    )
    return drawn.earned(result.predict(drawn.people, option="rule")["treat_probability"].to_numpy())


def ours(seed, index):
    return earned_by_the_rule(campaign(seed, index))


def theirs(python, drawn):
    """Return what each tool earns."""
    sample = path_for_peers(_PEERS_SCRIPT, drawn.study, drawn.price)
    if not (path := sample.with_suffix(".json")).exists():
        study = drawn.study.assign(c=drawn.price)
        save_sample(sample, study, drawn.people, drawn.categorical)
        treated = json.loads(peers(python, [sample], _PEERS_SCRIPT))
        sample.unlink()
        shares = {tool: drawn.earned(np.array(flags)) for tool, flags in treated.items()}
        write_whole(path, json.dumps(shares).encode())
    return read_json(path)


if __name__ == "__main__":
    warnings.simplefilter("ignore", costrule.StudyWarning)
    python, seed = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else REPORTED
    shares, factors = [], []
    for index in tqdm(range(CAMPAIGNS), disable=None):
        drawn = campaign(seed, index)
        shares.append({"costrule": kept(ours, seed, index), **theirs(python, drawn)})
        factors.append(drawn.factors)
    rows = list(summary(pd.DataFrame(shares), pd.DataFrame(factors)))
    if seed == REPORTED:
        write_summary("campaigns", rows)
    else:
        print(pd.DataFrame(rows).round(3).to_string(index=False))
