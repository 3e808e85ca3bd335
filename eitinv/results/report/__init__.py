"""``report.html``: one page on the model, the fit and the cost, which needs no other file."""
