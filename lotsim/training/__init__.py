"""Making model files. Each method that learns has a module here, named as in `lotsim.methods`:

`study(example, settings)` keeps what is needed of one scan, so that scans need not fit in memory
together, and `learn(studies, settings, seed, advance)` turns the studies into a model's arrays.
"""
