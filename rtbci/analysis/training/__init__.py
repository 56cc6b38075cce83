"""Trains a protocol's decoders on recordings of one or many people: `rtbci train`.

`inputs` opens and checks the recordings, and `cutting` takes each through the engine for its
trials. `validation` judges a decoder on what it was not trained on, by `scoring`. `patterns` and
`following` show what it rests on, and `results` joins these.
"""
