"""Pipelines of a lab whose code misbehaves. A trial's first sample says how."""

import os
import re

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

RAISE, HOLD, CRASH, NOT_A_NUMBER = 1001.0, 1002.0, 1003.0, 1004.0


class Troubled(ClassifierMixin, BaseEstimator):
    def fit(self, trials, labels):
        self.classes_ = np.unique(labels)
        return self

    def predict_proba(self, trials):
        order = trials[0, 0, 0]
        if order == RAISE:
            raise ValueError("the matrix is\nsingular")
        if order == HOLD:
            re.match(r"(a+)+$", "a" * 60 + "b")  # never ends, and never releases the interpreter
        if order == CRASH:
            os._exit(7)
        return np.array([[np.nan if order == NOT_A_NUMBER else 0.25, 0.75]])
