"""Models, charts, targets, shifts and options: frozen values that answer for themselves."""
