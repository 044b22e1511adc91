"""
Many series, one model
======================

Twelve shops share a model, but their errors differ in size. One interval for all is right on
average and wrong for most shops. ``group_by`` gives each its own.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from sklearn_aci import AdaptiveConformalRegressor
from sklearn_aci.plot import GroupCoverageDisplay

random = np.random.default_rng(0)
shop = np.tile(np.arange(12), 800)  # sorted by day, then by shop
X = pd.DataFrame({"shop": shop, "price": random.uniform(1, 3, len(shop))})
y = 200 - 20 * X.price + random.normal(0, 1.3**shop)
train, test = slice(12 * 300), slice(12 * 300, None)

base = make_pipeline(make_column_transformer(("passthrough", ["price"])), Ridge())
figure = plt.figure(figsize=(10, 3.6), layout="constrained")
for column, group_by in zip(figure.subfigures(1, 2), [None, "shop"], strict=True):
    model = AdaptiveConformalRegressor(base, group_by=group_by).fit(X[train], y[train])
    history = model.backtest(X[test], y[test])
    ax = column.subplots()
    GroupCoverageDisplay.from_predictions(history.y, history.intervals, groups=shop[test], ax=ax)
    ax.set(xlabel="shop", ylim=(0.4, 1.02))
    column.suptitle(f"group_by={group_by!r}")
plt.show()

# %%

history.summary(by="group")

# %%
# Shop 99 is new, and borrows the interval learned from all shops until it has errors of its own.

model.predict_interval(pd.DataFrame({"shop": [0, 11, 99], "price": 2.0}), as_frame=True)
