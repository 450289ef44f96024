"""The checks behind `gazecast doctor`.

They are here, and not in a library, because they run a server and a viewer together.
"""
