"""The codec beside other codecs."""
