"""The colours of shared parts. They repeat, so a part is always lettered too."""

# Okabe and Ito's set for colour-blind readers, each with the ink that is legible on it.
PART_COLOURS = [
    ("#0072b2", "#ffffff"),
    ("#e69f00", "#000000"),
    ("#009e73", "#000000"),
    ("#cc79a7", "#000000"),
    ("#56b4e9", "#000000"),
    ("#d55e00", "#000000"),
    ("#f0e442", "#000000"),
]
