"""Write follow_up.csv: a made-up trial of a drug, whose patients are followed for unequal times."""

from pathlib import Path

import numpy as np
import pandas as pd

generator, rows = np.random.default_rng(24), 2_000
age = generator.normal(66, 9, rows).round().clip(40, 90).astype(int)
stage, marker = generator.choice([2, 3, 4], rows), generator.binomial(1, 0.4, rows)
drug = generator.binomial(1, 0.5, rows)
# The drug cuts the hazard by three fifths for those with the marker, and by a tenth for the rest.
hazard = 0.2 * np.exp(0.03 * (age - 66) + 0.4 * (stage - 3)) * np.where(marker, 0.4, 0.9) ** drug
life = generator.exponential(1 / hazard)
# Patients enter over five years, the trial ends two years later, and the old also drop out.
left = np.minimum(generator.uniform(2, 7, rows), generator.exponential(np.where(age > 70, 10, 30)))
years = np.minimum(life, left).round(3)
cost = np.minimum(years, 5) * (3_000 + 9_000 * drug) * generator.gamma(6, 1 / 6, rows)
columns = {"age": age, "stage": stage, "marker": marker, "drug": drug, "years": years}
table = pd.DataFrame({**columns, "died": 1 * (life <= left), "cost": cost.round().astype(int)})
table.to_csv(Path(__file__).with_suffix(".csv"), index=False)
