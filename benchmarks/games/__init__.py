"""Games in which replenish buys for real demand, against textbook rules. docs/results.md has their rules and figures.

`world` is the warehouse, `records` is what its books show, and `project` runs replenish on those books. `replay`,
`buying` and `vn2` are the games. `catalogue` lists them, `play` plays them, `store` keeps the figures, and `page`
writes them into the manual.
"""
