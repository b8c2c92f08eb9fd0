"""The mean loss over random noise, with its errors, from few realizations of the full model."""
