"""The server, the orders that it takes, and the files of the page."""
