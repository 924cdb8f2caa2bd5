"""Failover: several servers on one journal in etcd, of which one leads and the others stand by.

Nodes talk only to etcd, never to each other. Each keeps the whole journal on its own disk, and
writes a batch there only after etcd has it. `docs/failover.md` says what is promised.
"""
