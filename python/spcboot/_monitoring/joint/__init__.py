"""Monitoring with a joint design: streams, results and suspects."""
