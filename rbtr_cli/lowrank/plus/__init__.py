"""RBTR-TV+, our extension of the paper's model: its unfoldings, reweighted region by region."""
