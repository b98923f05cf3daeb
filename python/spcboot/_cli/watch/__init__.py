"""`spcboot watch`.

`command` reads rows and gives them to a `Keeper`, which writes them to its `Journal` before the
watcher sees them. What the watcher says waits in the keeper until `lines` has printed it and the
`Hooks` have delivered it.
"""
