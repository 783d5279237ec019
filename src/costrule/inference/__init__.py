"""The gain of a rule that is cut to spend exactly the budget, with its interval.

- `steps/`: the procedure of Qiu, Carone and Luedtke, a step to a file.
- `errors/`: what the paper's Wald interval leaves out.
- `limits/`: the terms that further limits add to the influence function.
- `splits/`: the steps and the errors joined, in each random split and over all of them.
"""
