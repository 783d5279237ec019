"""The statistics: arrays in, arrays out. Imports point up this list.

- `data`, `tuning`: the sample with its predictions, and every constant that changes a result.
- `terms`, `programme/`: ours. Limits beside the budget, and the linear programme that they make.
- `ordering/`: ours. It puts savings and several arms into the paper's one order.
- `paper/`: the procedure of Qiu, Carone and Luedtke, a step to a file.
- `errors/`: ours. What the paper's Wald interval leaves out.
- `limits/`: ours. Steps 2c and 2d, under several limits.
- `splits/`: the paper's steps and our errors joined, in each random split and over all of them.
- `extensions/`: ours. Questions that the paper does not ask.
"""
