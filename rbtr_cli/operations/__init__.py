"""One input from end to end, with no terminal and no batch. `job.perform` runs any of them."""
