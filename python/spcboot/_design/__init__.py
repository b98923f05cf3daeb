"""The classes that users hold, as thin fronts on the layers below, and the verbs that make them."""
