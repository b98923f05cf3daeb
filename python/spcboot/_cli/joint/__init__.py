"""--joint: one chart for many columns, in the commands that otherwise chart each apart."""
