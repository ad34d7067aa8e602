"""What the options would cost at other volumes and tooling costs, with their designs fixed.

`costs` does the arithmetic and `ranges` finds where the recommendation changes. The page's
`costs.js` does both again in the browser, and `sheets` writes the arithmetic as formulas.
"""
