"""A study: enrolment, concealed allocation, sham feedback and blinding.

A study is a folder with study.sqlite (`database`), copies of its protocols (`frozen`) and the
participants' runs. `design` reads the study file, `actions` and `text` serve `rtbci study`, and
`sessions` serves `rtbci run`.
"""
