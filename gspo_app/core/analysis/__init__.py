"""From a request to a result: the search, its votes, and all that is read from them.

`run` searches, and `voting`, `confidence` and `warrants` grade what it found. `links`, `outcome`
and `headlines` put the findings in sentences, and `effects` answers questions about effects.
`result` joins these, and is what the window, the command and the library use.
"""
