"""Models whose answers have closed forms."""

MARKUP = "<img src=x onerror=alert(1)>"

# S rests at K (a - 1), with the eigenvalue -(1 - 1/a), and D at twice that.
TISSUE = """\
name: tissue
states: [S, D]
parameters:
  # a: 7 was too much
  a: 2  # divisions a day
  K: 100
processes:
- {id: divide, from: S, to: [S, S], rate: a/(1 + S/K)}
- {id: commit, from: S, to: [D], rate: 1}
- {id: shed, from: D, to: [], rate: 0.5}
"""

DECAY = f"""\
states: ["{MARKUP}"]
processes:
- {{from: "{MARKUP}", to: [], rate: 0.1}}
"""
