"""Write incentive.csv: a made-up trial of a bonus that is paid to customers who renew."""

from pathlib import Path

import numpy as np
import pandas as pd

generator, rows = np.random.default_rng(33), 6_000
years = generator.integers(0, 13, rows)
visits = generator.poisson(generator.gamma(3, 2, rows))
student = generator.binomial(1, 0.3, rows)
age = np.where(student, generator.integers(18, 28, rows), generator.integers(22, 75, rows))
# A fifth are offered nothing, and the others any whole sum from $5 to $30.
bonus = generator.integers(5, 31, rows) * (generator.random(rows) > 0.2)
# Old customers renew anyway. Students respond three times as much, and the first dollars do most.
response = (0.7 + 1.4 * student) * (1 - np.exp(-bonus / 10))
renewed = generator.binomial(1, 1 / (1 + np.exp(2 - 0.3 * years - 0.05 * visits - response)))
columns = {"years": years, "visits": visits, "student": student, "age": age, "bonus": bonus}
table = pd.DataFrame({**columns, "renewed": renewed, "paid": bonus * renewed})
table.to_csv(Path(__file__).with_suffix(".csv"), index=False)
