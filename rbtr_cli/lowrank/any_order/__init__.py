"""`low-rank`: the reweighted solver on a tensor of any order, with terms that its axes propose."""
