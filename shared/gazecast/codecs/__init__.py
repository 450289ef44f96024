"""Codecs, one folder each. `registry` lists them, and `codec` says what each must offer."""
