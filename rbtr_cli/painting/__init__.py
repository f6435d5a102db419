"""`rbtr paint`: a local server that holds a mask and previews its fill, and the page that paints it."""
