"""The machinery under the estimators that own a model: its input, training and refits."""
